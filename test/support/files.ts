import { mkdirSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { cleanUp } from './cleanup.ts';

/** A new folder, holding `files` by relative path. */
export function tempDir(files = {}) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'sluice-test-')));
  cleanUp(() => rm(dir, { recursive: true, force: true, maxRetries: 3 }));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), content);
  }
  return dir;
}

/** Writes the rows of a DuckDB query. `options` are further ones of COPY, such as `ROW_GROUP_SIZE 2048`. */
export async function writeParquet(path, selectSql, options = '') {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  await mkdir(dirname(path), { recursive: true });
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false', threads: '1' });
  const connection = await instance.connect();
  try {
    await connection.run("SET TimeZone = 'UTC'");
    await connection.run(
      `COPY (${selectSql}) TO '${path.replaceAll("'", "''")}' (FORMAT parquet${options && `, ${options}`})`,
    );
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
  return path;
}
