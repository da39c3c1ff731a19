import { readFileSync } from 'node:fs';
import pg from 'pg';
import { beforeAll, describe, expect, test } from 'vitest';
import { SAMPLES, TARGETS } from './cast-samples.ts';
import { startShop } from './fixture.ts';

const page = readFileSync(new URL('../../docs/casts.md', import.meta.url), 'utf8');
const [[, ...types], , ...rules] = /^\| From \\ to.*?\n\n/ms
  .exec(page)[0]
  .trim()
  .split('\n')
  .map((line) =>
    line
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );

/** Each sample in a column for each type that it may be cast to. */
const tableOf = (from) => {
  const [native, samples] = SAMPLES[from];
  const rows = [...samples.map(([text]) => pg.escapeLiteral(text)), 'null'].map(
    (text, id) => `(${id}, ${text}::${native})`,
  );
  return `create table "from_${from}" as select id, ${types.map((to) => `v as "${to}"`)} from (values ${rows}) t(id, v);
    alter table "from_${from}" add primary key (id);`;
};

const cents = {
  name: 'Cents',
  stored: 'BigInt',
  parse(input) {
    if (!/^\d+\.\d\d$/.test(input)) throw new Error('Write it like 1.50.');
    return input.replace('.', '');
  },
  print: (stored) => stored.padStart(3, '0').replace(/\d\d$/, '.$&'),
};

let shop: Awaited<ReturnType<typeof startShop>>;
beforeAll(async () => {
  shop = await startShop({
    sql: `${types.map(tableOf).join('\n')} create table one (v text)`,
    db: { tables: { from_Geometry: { columns: Object.fromEntries(types.map((to) => [to, 'Geometry'])) } } },
    lake: { writable: true, refresh: 60 },
    scalars: [cents],
  });
});

const CAST = `mutation ($table: String!, $columns: [cast_column!]!) {
  cast_table(table: $table, as: "d", columns: $columns, on_error: SET_NULL, dry_run: true) { preview(limit: 99) rejects { column count } }
}`;
const column = (to) => ({ name: to, type: TARGETS[to] ?? to });

describe.each(rules)('from %s', (from, ...marks) => {
  const allowed = types.filter((_, index) => marks[index]);
  const expected = SAMPLES[from][1].map(([, results]) => results);
  const rejected = (to) => expected.filter((results) => !(to in results)).length;

  test.each(['Postgres', 'Parquet'])(
    'in %s, each type takes the values that fit and rejects the rest',
    async (store) => {
      const table = store === 'Parquet' ? `file_${from}` : `from_${from}`;
      if (store === 'Parquet')
        await shop.make(`save_dataset(table: "from_${from}", to: {source: "lake", name: "${table}"})`, 'row_count');
      const { preview, rejects } = (await shop.data(CAST, { table, columns: allowed.map(column) })).cast_table;
      const pick = (row) => Object.fromEntries(allowed.map((to) => [to, row[to] ?? null]));
      expect(preview.map(pick)).toEqual([...expected, {}].map(pick));
      expect(rejects).toEqual(allowed.filter(rejected).map((to) => ({ column: to, count: rejected(to) })));
    },
  );

  test('the table in the docs says which casts exist, and which can reject', async () => {
    const found = [];
    for (const to of types) {
      if (expected.some((results) => to in results)) found.push(rejected(to) ? '?' : '✓');
      else {
        const error = await shop.refusal(CAST, { table: `from_${from}`, columns: [column(to)] });
        found.push(error.message.includes('There is no cast') ? '' : error.message);
      }
    }
    expect(found).toEqual(marks);
  });
});

const REJECT = Symbol('reject');

test.each([
  [
    'Decimal(5,2)',
    null,
    { '1.5': '1.50', '1.500': '1.50', '1.505': REJECT, 1000: REJECT, NaN: REJECT, '1e2': '100.00' },
  ],
  ['Decimal(45,2)', null, { [`${'9'.repeat(43)}.5`]: `${'9'.repeat(43)}.50` }],
  [
    'Float',
    null,
    { '0.10000000000000001': 0.1, '1e400': REJECT, '1e-400': REJECT, '1152921504606846976': 2 ** 60, '1,5': REJECT },
  ],
  [
    'Decimal',
    '1.234,56',
    { '-1.234.567,80': '-1234567.80', '1234,5': '1234.5', '1.5': REJECT, '0.123': REJECT, '1,234.5': REJECT },
  ],
  ['Int', '1 234,56', { '1 234': 1234, '1\u00a0234,00': 1234, '1 234,5': REJECT }],
  ['Date', 'DD/MM/YYYY', { '1/3/2024': '2024-03-01', '30/02/2024': REJECT, '01/03/24': REJECT, '2024-03-01': REJECT }],
  ['Date', '%Y%m%d', { 20240301: '2024-03-01', 2024111: REJECT }],
  ['Date', 'DD-Mon-YY', { '01-MAR-68': '2068-03-01', '01-mar-69': '1969-03-01' }],
  ['Date', 'MMMM D, YYYY HH:mm', { 'May 4, 2024 00:00': '2024-05-04', 'May 4, 2024 00:01': REJECT }],
  ['Time', 'hh:mm a', { '12:05 AM': '00:05:00', '12:05 pm': '12:05:00', '1:05 PM': '13:05:00', '13:05 PM': REJECT }],
  ['DateTime', "yyyy-MM-dd 'at' HH:mm:ss.SSSZ", { '2024-03-01 at 00:30:00.250+0100': '2024-02-29T23:30:00.25Z' }],
  ['DateTime', 'YYYY-MM-DD HH24:MI:SS', { '2024-03-01 10:00:00': '2024-03-01T10:00:00Z' }],
  [
    'DateTime',
    'epoch_ms',
    { '1709287200123': '2024-03-01T10:00:00.123Z', '-1': '1969-12-31T23:59:59.999Z', '1e30': REJECT },
  ],
  ['Timestamp', 'epoch_ns', { 1000: '1970-01-01T00:00:00.000001', 1001: REJECT }],
  ['Date', 'epoch_s', { 86400: '1970-01-02', 86401: REJECT }],
  [
    'Geometry(3857)',
    null,
    { 'SRID=4326;POINT(1 2)': REJECT, 'SRID=3857;POINT(1 2)': expect.objectContaining({ crs: expect.anything() }) },
  ],
  ['Enum(size: S, M)', null, { S: 'S', s: REJECT }],
  ['{a: Int, b: [Date]}', null, { '{"b": ["2024-03-01"]}': { a: null, b: ['2024-03-01'] }, '{"c": 1}': REJECT }],
  ['Map(Int, Decimal)', null, { '{"1": 1.50}': { 1: '1.50' }, '{"1": 1, "01": 2}': REJECT }],
  ['Cents', null, { '1.50': '1.50', '1.5': REJECT }],
])('text as %s with format %s', async (type, format, cases) => {
  await shop.data(
    'mutation ($rows: [one_insert_input!]!) { delete_one(all: true) { affected_rows } insert_one(objects: $rows) { affected_rows } }',
    {
      rows: Object.keys(cases).map((v) => ({ v })),
    },
  );
  const { preview } = (await shop.data(CAST, { table: 'one', columns: [{ name: 'v', type, format }] })).cast_table;
  expect(preview.map(({ v }) => v ?? REJECT)).toEqual(Object.values(cases));
});

test.each([
  ['Date', 'DD/MM', 'has no year'],
  ['Timestamp', 'YYYY-MM-DD HH:MM', 'the month twice'],
  ['Timestamp', 'YYYY-MM-DD Z', 'has a zone'],
  ['Date', 'YYYY-WW', 'no token'],
  ['Int', '#,##0', 'no format of numbers'],
  ['Boolean', 'Y/N', 'A format is for'],
])('%s with format %s is refused before any row is read', async (type, format, words) => {
  const error = await shop.refusal(CAST, { table: 'one', columns: [{ name: 'v', type, format }] });
  expect(error).toMatchObject({ code: 'validation-failed', message: expect.stringContaining(words) });
});

test('a custom scalar is filtered as its stored type, and cast on by the text that it prints', async () => {
  await shop.make(
    'cast_table(table: "from_Decimal", as: "money", columns: [{name: "Decimal", type: "cents"}], on_error: DROP_ROW)',
  );
  expect(await shop.data('{ money(where: {Decimal: {_gt: "0.50"}}) { Decimal } }')).toEqual({
    money: [{ Decimal: '1.00' }],
  });
  const { preview } = (await shop.data(CAST, { table: 'money', columns: [{ name: 'Decimal', type: 'Float' }] }))
    .cast_table;
  expect(preview.map((row) => row.Decimal)).toEqual([1, 0.1, null]);
});
