import { fromSqlText } from '../../../src/types/temporal.ts';
import { createDatabase } from '../../support/index.ts';
import { createClickHouse, distribute } from './server.ts';

const PLAIN = {
  integer: 'Int32',
  bigint: 'Int64',
  'double precision': 'Float64',
  boolean: 'Bool',
  text: 'String',
  uuid: 'UUID',
};
const TEMPORAL = { date: 'Date', 'time without time zone': 'Time', 'timestamp without time zone': 'Timestamp' };

const isTame = (text) => /^(19|2[0-2])\d\d-[^B]*$/.test(text);
const asText = (declared, write?) => ({ native: 'String', declared, write });

/** ClickHouse's own type for a Postgres column if it can hold the values, else text and a declaration. */
function carriage(type, labels, values) {
  const present = values.filter((value) => value !== null);
  const [, precision, scale] = /^numeric\((\d+),(\d+)\)/.exec(type) ?? [];
  if (type.endsWith('[]')) {
    const item = carriage(type.slice(0, -2), null, []);
    if (values.includes(null)) return asText('[String]');
    const read = (text) => `JSONExtract(assumeNotNull(${text}), 'Array(Nullable(String))')`;
    return { native: `Array(Nullable(${item.native}))`, read, required: true };
  }
  if (labels) {
    const native = `Enum8(${labels.map((label, at) => `'${label}' = ${at - 1}`)})`;
    return { native, declared: `Enum(${type}: ${labels.join(', ')})` };
  }
  if (precision) return { native: `Decimal(${precision}, ${scale})` };
  if (type === 'double precision') return { native: 'Float64', write: (text) => text.replace('Infinity', 'inf') };
  if (type === 'boolean') return { native: 'Bool', write: (text) => String(text === 't') };
  if (PLAIN[type]) return { native: PLAIN[type] };
  if (type === 'bytea') return { ...asText('Bytes', (text) => text.slice(2)), read: (text) => `unhex(${text})` };
  if (type === 'numeric') return asText('Decimal');
  if (type === 'jsonb') return asText('JSON');
  if (type === 'inet') {
    if (present.every((text) => /^[\d.]+$/.test(text))) return { native: 'IPv4' };
    return present.every((text) => /^[^/]*:[^/]*$/.test(text)) ? { native: 'IPv6' } : asText('IPAddress');
  }
  const kind = TEMPORAL[type] ?? 'DateTime';
  const write = (text) => fromSqlText(kind, text);
  if (!present.every(isTame)) return asText(kind, write);
  if (kind === 'Date') return { native: 'Date32' };
  const read = (text) => `parseDateTime64BestEffortOrNull(${text}, 6, 'UTC')`;
  return { native: "DateTime64(6, 'Asia/Tokyo')", declared: kind, write, read };
}

/** Copies a Postgres table into a Distributed one, and gives the types that its columns must be declared as. */
async function copy(original, table, server) {
  const described = await original.query(
    `select attname as name, format_type(atttypid, atttypmod) as type, attnotnull as required,
       (select array_agg(enumlabel::text order by enumsortorder) from pg_enum where enumtypid = atttypid) as labels
     from pg_attribute where attrelid = $1::regclass and attnum > 0 order by attnum`,
    [table],
  );
  const text = ({ name, type }) => (type.endsWith('[]') ? `to_json(${name}::text[])::text` : `format('%s', ${name})`);
  const rows = await original.query(
    `select ${described.map((column) => `case when ${column.name} is not null then ${text(column)} end as ${column.name}`)} from ${table}`,
  );
  const columns = described.map(({ name, type, required, labels }) => {
    const values = rows.map((row) => row[name]);
    return { name, required, ...carriage(type, labels, values) };
  });
  const nativeOf = ({ native, required }) => (required ? native : `Nullable(${native})`);
  const lines = rows.map((row) =>
    JSON.stringify(columns.map(({ name, write = String }) => (row[name] === null ? null : write(row[name])))),
  );
  const structure = columns.map((_, at) => `f${at} Nullable(String)`);
  const casts = columns.map(
    ({ read = String, ...column }, at) => `CAST(${read(`f${at}`)} AS ${nativeOf(column)}) AS v${at}`,
  );
  distribute(
    server,
    table,
    columns.map((column) => `${column.name} ${nativeOf(column)}`),
    `SELECT ${casts} FROM format(JSONCompactEachRow, '${structure}', {lines:String})`,
    { lines: lines.join('\n') },
  );
  return Object.fromEntries(columns.filter(({ declared }) => declared).map(({ name, declared }) => [name, declared]));
}

/** A home for the shared suites: Distributed tables over two shards. */
export async function clickhouse(fixture, names, original) {
  const server = await createClickHouse();
  const tables = {};
  for (const name of names) tables[name] = { ...fixture.tables[name], columns: await copy(original, name, server) };
  return { url: server.url, tables };
}

/** Another home: Parquet files on S3, which ClickHouse reads. It cannot read a Parquet list, so those are JSON. */
export async function engineOver(files, fixture, names) {
  const copy = await createDatabase(fixture.sql);
  const lists = await copy.query(
    `select table_name as owner, column_name as name, udt_name as type from information_schema.columns
     where table_name = any($1) and data_type = 'ARRAY'`,
    [names],
  );
  for (const { owner, name } of lists)
    await copy.query(`alter table ${owner} alter ${name} type text using to_json(${name})`);
  const source = await files(fixture, names, copy);
  const declared = { _text: '[String]', _int4: '[Int]', _numeric: '[Decimal(8,2)]' };
  for (const { owner, name, type } of lists) source.tables[owner].columns[name] = declared[type];
  const { url } = await createClickHouse();
  return { ...source, engine: 'house', collection: 'lake', needs: { house: { url } } };
}
