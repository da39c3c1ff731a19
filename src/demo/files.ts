import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { flows, inventoryImport, regions, sites } from './data.ts';

/** None of the demo's values needs quotes. */
const csv = (rows: readonly object[]): string =>
  [Object.keys(rows[0] ?? {}), ...rows.map(Object.values)].map((cells) => `${cells.join(',')}\n`).join('');

const COPY_FLOWS = `
  copy (select unnest(flow) from (select unnest(from_json($rows, '[{
    "id": "INTEGER", "at": "TIMESTAMPTZ", "src": "VARCHAR", "dst": "VARCHAR",
    "port": "INTEGER", "bytes": "BIGINT", "cost": "DECIMAL(12,4)", "day": "DATE"
  }]')) as flow))
  to $folder (format parquet, partition_by (day))`;

export async function writeFiles(dir: string): Promise<void> {
  await mkdir(dir);
  await writeFile(join(dir, 'sites.csv'), csv(sites));
  await writeFile(join(dir, 'inventory_import.csv'), csv(inventoryImport));
  await writeFile(join(dir, 'regions.jsonl'), regions.map((region) => `${JSON.stringify(region)}\n`).join(''));
  const engine = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false', threads: '1' });
  const connection = await engine.connect();
  try {
    await connection.run(COPY_FLOWS, { rows: JSON.stringify(flows()), folder: join(dir, 'flows') });
  } finally {
    connection.closeSync();
    engine.closeSync();
  }
}
