import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createBucket, createDatabase, startGateway, tempDir, writeParquet } from '../support/index.ts';

const DUCKDB_TYPES = { inet: 'varchar', jsonb: 'json', 'double precision': 'double' };

/** Writes a Postgres table as Parquet, by way of text. Gives the types that Parquet cannot say for itself. */
export async function exportParquet(db, table, path) {
  const columns = await db.query(
    `select attname as name, format_type(atttypid, atttypmod) as type
     from pg_attribute where attrelid = $1::regclass and attnum > 0 order by attnum`,
    [table],
  );
  const isList = ({ type }) => type.endsWith('[]');
  const asText = (column) => (isList(column) ? `to_json(${column.name})::text` : `format('%s', ${column.name})`);
  const texts = columns.map(
    (column) => `case when ${column.name} is not null then ${asText(column)} end as ${column.name}`,
  );
  const lines = (await db.query(`select ${texts} from ${table}`)).map((row) => JSON.stringify(row));
  const json = join(tempDir({ 'rows.jsonl': lines.join('\n') }), 'rows.jsonl');
  const casts = columns.map(
    (column) =>
      `${column.name}${isList(column) ? '::json' : ''}::${DUCKDB_TYPES[column.type] ?? column.type} as ${column.name}`,
  );
  await writeParquet(
    path,
    `select ${casts} from read_json('${json}', columns = {${columns.map(({ name }) => `${name}: 'varchar'`)}})`,
  );
  return Object.fromEntries(columns.filter(({ type }) => type === 'inet').map(({ name }) => [name, 'IPAddress']));
}

/** Each makes a source that holds copies of some of the fixture's tables. */
export const stores = {
  async postgres(fixture, names) {
    const db = await createDatabase(fixture.sql);
    for (const name of Object.keys(fixture.tables))
      if (!names.includes(name)) await db.query(`drop table ${name} cascade`);
    return { url: db.url };
  },
  async files(fixture, names, original) {
    const bucket = await createBucket();
    const tables = {};
    for (const name of names) {
      const path = join(tempDir(), `${name}.parquet`);
      tables[name] = { ...fixture.tables[name], columns: await exportParquet(original, name, path) };
      await bucket.put(`${name}.parquet`, readFileSync(path));
    }
    return { ...bucket.source, tables };
  },
};

/** The stores over which a fixture's tables are dealt out, in turn. */
export const placements = [['postgres'], ['files'], ['postgres', 'files'], ['files', 'postgres']].map((homes) => ({
  name: homes.join(' and '),
  homes,
}));

/** A gateway over the fixture, and plain SQL on the original as its oracle. */
export async function serve(fixture, { homes }, config = {}) {
  const original = await createDatabase(fixture.sql);
  const names = Object.keys(fixture.tables);
  const sources = {};
  for (const [position, home] of homes.entries()) {
    sources[home] = await stores[home](
      fixture,
      names.filter((_, index) => index % homes.length === position),
      original,
    );
  }
  const gateway = await startGateway({ sources, relations: fixture.relations, ...config });
  return {
    ...gateway,
    sql: original.query,
    /** The first column of a statement, as text. */
    column: async (text) => (await original.query(text)).map((row) => String(Object.values(row)[0])),
    /** The ids, as text, that a list field with these arguments gives. */
    ids: async (table, args, variables?, declared = '') =>
      (await gateway.data(`query ${declared} { rows: ${table}(${args}) { id } }`, variables)).rows.map(({ id }) =>
        String(id),
      ),
    statements: () => gateway.runtime.sources().reduce((sum, { store }) => sum + store.stats().statements, 0),
  };
}
