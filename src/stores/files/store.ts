import { readFile } from 'node:fs/promises';
import type { DuckDBType } from '@duckdb/node-api';
import type { Deadline } from '../../base/deadline.ts';
import { must } from '../../base/must.ts';
import type { Description, StoredTable } from '../../catalog/stored-table.ts';
import type { FileSource } from '../../config/file-source.ts';
import type { Query } from '../../plan/query.ts';
import { identifier, join, parameter, type Sql, sql } from '../../sql/fragment.ts';
import { parseType } from '../../types/language.ts';
import type { Type } from '../../types/type.ts';
import type { StoreContext } from '../context.ts';
import type { Engine } from '../duckdb/engine.ts';
import { fromText, physicalType } from '../duckdb/physical.ts';
import type { Provider } from '../duckdb/provider.ts';
import { execute } from '../duckdb/statement.ts';
import type { Call, Store } from '../store.ts';
import type { DiskCache } from './cache.ts';
import { LocalObjects } from './local-objects.ts';
import { type ObjectStore, type StoredObject, whole } from './objects.ts';
import { S3Objects } from './s3-objects.ts';

const KINDS: Record<string, string> = {
  TINYINT: 'Int',
  SMALLINT: 'Int',
  INTEGER: 'Int',
  BIGINT: 'BigInt',
  FLOAT: 'Float',
  DOUBLE: 'Float',
  BOOLEAN: 'Boolean',
  DATE: 'Date',
  TIME: 'Time',
  TIMESTAMP: 'Timestamp',
  'TIMESTAMP WITH TIME ZONE': 'DateTime',
  UUID: 'UUID',
  BLOB: 'Bytes',
};

function typeOf(type: DuckDBType): Type {
  if (type.alias === 'JSON') return { kind: 'JSON' };
  if ('keyType' in type) return { kind: 'Map', key: typeOf(type.keyType), value: typeOf(type.valueType) };
  if ('valueType' in type) return { kind: 'List', item: typeOf(type.valueType) };
  if ('entryNames' in type) {
    return { kind: 'Struct', fields: type.entryNames.map((name) => ({ name, type: typeOf(type.typeForEntry(name)) })) };
  }
  const name = String(type);
  if (name.startsWith('GEOMETRY')) return { kind: 'Geometry' };
  return parseType(name.startsWith('DECIMAL') ? name : (KINDS[name] ?? 'String'));
}

let loads = 0;

/** Tables made of the files in a folder or below an S3 prefix. */
export class FileStore implements Store, Provider {
  readonly joins = true;
  readonly refreshSeconds: number;
  readonly objects: ObjectStore;
  readonly #relations = new WeakMap<StoredTable, { relation: Sql; version: string }>();
  #last: { version: string; description: Description } | undefined;
  #statements = 0;

  constructor(
    readonly source: FileSource,
    readonly context: StoreContext,
    readonly engine: Engine,
    readonly cache: DiskCache,
  ) {
    this.refreshSeconds = source.refresh;
    this.objects = source.url.startsWith('s3://')
      ? new S3Objects(context.name, source)
      : new LocalObjects(context.name, source.url, context.config.dataDir);
  }

  async describe(deadline: Deadline): Promise<Description> {
    const listed = (await this.objects.list(deadline.signal)).objects;
    const objects = listed.filter(({ key }) => /\.(parquet|csv|jsonl|geojson)$/.test(key) && !/(^|\/)[_.]/.test(key));
    const version = JSON.stringify(objects);
    if (this.#last?.version === version) return this.#last.description;
    const groups = new Map<string, StoredObject[]>();
    for (const object of objects) {
      const declared = Object.entries(this.source.tables).find(([, { path }]) => path && object.key.startsWith(path));
      const name = declared?.[0] ?? object.key.replace(/[./].*/, '');
      groups.set(name, [...(groups.get(name) ?? []), object]);
    }
    const tables: StoredTable[] = [];
    for (const [name, files] of groups) tables.push(await this.#load(name, files, deadline));
    this.#last = { version, description: { tables, broken: [], warnings: [] } };
    return this.#last.description;
  }

  async #load(name: string, files: StoredObject[], deadline: Deadline): Promise<StoredTable> {
    const paths: string[] = [];
    for (const file of files) {
      const key = this.objects.identity + file.key + file.etag;
      paths.push(
        this.objects.inPlace?.path(file) ??
          (await this.cache.keep(key, this.objects.read(file, whole(file), deadline.signal))),
      );
    }
    const extension = files[0]?.key.split('.').at(-1);
    const list = parameter(paths);
    let from = sql`read_json(${list})`;
    if (extension === 'parquet') from = sql`read_parquet(${list}, union_by_name = true)`;
    if (extension === 'csv') from = sql`read_csv(${list}, header = true)`;
    if (extension === 'geojson') {
      const features: { properties: object; geometry: object }[] = JSON.parse(
        await readFile(String(paths[0]), 'utf8'),
      ).features;
      const lines = features.map(({ properties, geometry }) =>
        JSON.stringify({ ...properties, geometry: JSON.stringify(geometry) }),
      );
      const bytes = async function* () {
        yield Buffer.from(lines.join('\n'));
      };
      from = sql`read_json(${parameter(await this.cache.keep(`${paths[0]} lines`, bytes()))})`;
    }
    const result = await this.engine.withConnection(deadline, (c) => execute(c, sql`FROM ${from} LIMIT 0`));
    const declared = {
      ...(extension === 'geojson' && { geometry: 'Geometry(4326)' }),
      ...this.source.tables[name]?.columns,
    } as Record<string, string>;
    const found = result.columnNames().map((name, at) => {
      const own = typeOf(result.columnType(at));
      const inferred: Type = extension === 'parquet' ? own : own.kind === 'BigInt' ? { kind: 'Int' } : own;
      const type = declared[name] ? parseType(declared[name], this.context.config.scalars) : inferred;
      const cell = identifier(name);
      const value =
        own.kind === type.kind && own.kind !== 'JSON'
          ? sql`CAST(${cell} AS ${physicalType(type)})`
          : fromText(type, own.kind === 'Struct' ? sql`to_json(${cell})::VARCHAR` : sql`${cell}::VARCHAR`);
      return { name, type, value: sql`${value} AS ${cell}` };
    });
    const texts = Object.fromEntries(Object.keys(declared).map((column) => [column, 'VARCHAR']));
    if (
      extension === 'csv' &&
      Object.keys(texts).length > 0 &&
      found.every(({ name }) => declared[name] === 'String')
    ) {
      from = sql`read_csv(${list}, header = true, all_varchar = true)`;
    }
    const relation = identifier(`file_${++loads}`);
    await this.engine.run(
      sql`CREATE TABLE ${relation} AS SELECT ${join(found.map(({ value }) => value))} FROM ${from}`,
    );
    const table: StoredTable = {
      name,
      path: [name],
      kind: 'file',
      columns: found.map(({ name, type }) => ({ name, type, nullable: true })),
    };
    this.#relations.set(table, { relation, version: JSON.stringify(files) });
    return table;
  }

  async mount({ table }: { table: StoredTable }) {
    return { relation: must(this.#relations.get(table), 'a described table').relation, release() {} };
  }

  read(query: Query, call: Call) {
    this.#statements++;
    return this.engine.read(query, call, this);
  }

  stream(query: Query, call: Call) {
    this.#statements++;
    return this.engine.stream(query, call, this);
  }

  version(table: StoredTable): string {
    return this.#relations.get(table)?.version ?? '';
  }

  status() {
    return { loaded: true };
  }

  stats() {
    return { statements: this.#statements, bytesFetched: this.objects.bytesFetched };
  }

  ping(deadline: Deadline): Promise<void> {
    return this.objects.ping(deadline.signal);
  }

  async close(): Promise<void> {
    this.objects.close();
  }
}
