import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createDatabase, runCli, startGateway, tempDir, writeParquet } from '../support/index.ts';

const docs = readFileSync(new URL('../../docs/library.md', import.meta.url), 'utf8');
const [, MODULE] = /```js\n(\/\/ sluice\.config\.mjs\n.*?)```/s.exec(docs);
const { default: example } = await import(join(tempDir({ 'example.mjs': MODULE }), 'example.mjs'));

/** In these spellings, text order differs from the order of the values. */
const SPELLED = ['FF-00-00-00-00-01', '0800.2b01.0203', 'aa:00:00:00:00:02', null, '08-00-2B-01-02-03', '0A0000000000'];
const VALUES = SPELLED.map((mac, index) => `(${index + 1}, ${mac && `'${mac}'`})`).join(', ');
const CSV = `id,mac\n${SPELLED.map((mac, index) => `${index + 1},${mac ?? ''}\n`).join('')}`;

const database = await createDatabase(`
  create table devices (id int primary key, mac macaddr);
  insert into devices values ${VALUES};
  create table numbered as select id, ('x0000' || replace(mac::text, ':', ''))::bit(64)::bigint as mac from devices;
  create table raw as select * from (values ${VALUES}, (7, 'unknown')) as t (id, mac);
  create table written (id int primary key, mac macaddr, as_text text, as_number bigint);
  create table listed (id int primary key, mac macaddr[]);
`);
const lake = tempDir({ 'in_csv.csv': CSV, 'csv_numbered.csv': CSV, 'raw_file.csv': `${CSV}7,unknown\n` });
await writeParquet(join(lake, 'in_parquet.parquet'), `from (values ${VALUES}) as t (id, mac)`);
const numbers = (await database.query('select * from numbered')).map(({ id, mac }) => `(${id}, ${mac}::bigint)`);
await writeParquet(join(lake, 'parquet_numbered.parquet'), `from (values ${numbers}) as t (id, mac)`);

const [mac] = example.scalars;
const macNumber = {
  name: 'MacNumber',
  stored: 'BigInt',
  parse: (input) => String(BigInt(`0x${mac.parse(input).replaceAll(':', '')}`)),
  print: (stored) => mac.parse(BigInt(stored).toString(16).padStart(12, '0')),
};
const typed = (type) => ({ key: ['id'], columns: { mac: type } });
const config = {
  ...example,
  scalars: [mac, macNumber],
  sources: {
    db: {
      url: database.url,
      tables: {
        devices: typed('MacAddress'),
        numbered: typed('MacNumber'),
        listed: typed('[MacAddress]'),
        written: { columns: { mac: 'MacAddress', as_text: 'MacAddress', as_number: 'MacNumber' } },
      },
    },
    lake: {
      url: lake,
      tables: {
        in_csv: typed('MacAddress'),
        in_parquet: typed('MacAddress'),
        csv_numbered: typed('MacNumber'),
        parquet_numbered: typed('MacNumber'),
      },
    },
  },
  relations: [{ table: 'in_csv', name: 'twins', target: 'devices', columns: { mac: 'mac' }, kind: 'array' }],
};
const gateway = await startGateway(config);
const rowsOf = async (table, args) => (await gateway.data(`{ rows: ${table}(${args}) { id mac } }`)).rows;

describe.each([
  ['devices', 'MacAddress'],
  ['numbered', 'MacNumber'],
  ['in_csv', 'MacAddress'],
  ['in_parquet', 'MacAddress'],
  ['csv_numbered', 'MacNumber'],
  ['parquet_numbered', 'MacNumber'],
])("%s, as %s, agrees with Postgres's macaddr", (table, type) => {
  test.each([
    ['{ _eq: "08002B010203" }', "= '08002B010203'"],
    ['{ _gt: "0A-00-00-00-00-00" }', "> '0A-00-00-00-00-00'"],
    ['{ _nin: ["AA0000000002", "ff00.0000.0001"] }', "not in ('AA0000000002', 'ff00.0000.0001')"],
    ['{ _is_null: true }', 'is null'],
  ])('in the filter %s', async (comparison, sql) => {
    const expected = await database.query(`select * from devices where mac ${sql} order by id`);
    expect(await rowsOf(table, `where: { mac: ${comparison} }, order_by: { id: asc }`)).toEqual(expected);
  });

  test('in order, across pages and in groups', async () => {
    const expected = await database.query('select * from devices order by mac, id');
    expect(await rowsOf(table, 'order_by: [{ mac: asc }, { id: asc }]')).toEqual(expected);
    const page = `query ($after: String) {
      page: ${table}_connection(order_by: { mac: asc }, first: 3, after: $after) { nodes { id mac } pageInfo { endCursor } }
    }`;
    const first = (await gateway.data(page)).page;
    const second = (await gateway.data(page, { after: first.pageInfo.endCursor })).page;
    expect([...first.nodes, ...second.nodes]).toEqual(expected);
    const { groups } = await gateway.data(
      `{ groups: ${table}_groups(by: [mac], having: { count: { _gt: 1 } }) { key { mac } } }`,
    );
    expect(groups).toEqual([{ key: { mac: '08:00:2b:01:02:03' } }]);
  });

  test("and refuses a bad value in parse's words", async () => {
    const query = `query ($mac: ${type}) { ${table}(where: { mac: { _eq: $mac } }) { id } }`;
    expect((await gateway.data(query, { mac: 'AA-00-00-00-00-02' }))[table]).toEqual([{ id: 3 }]);
    expect((await gateway.request(query, { mac: 'aa:00' })).errors).toMatchObject([
      { message: expect.stringContaining('twelve hex digits'), extensions: { code: 'validation-failed' } },
    ]);
  });
});

test('a relation joins by value across stores', async () => {
  const { in_csv_by_pk: row } = await gateway.data('{ in_csv_by_pk(id: 5) { twins(order_by: { id: asc }) { id } } }');
  expect(row.twins).toEqual([{ id: 2 }, { id: 5 }]);
});

test('a write stores the stored form', async () => {
  const spelled = '"00-00-00-00-01-0A"';
  await gateway.data(
    `mutation { insert_written_one(object: { id: 1, mac: ${spelled}, as_text: ${spelled}, as_number: ${spelled} }) { id } }`,
  );
  expect(await database.query('select * from written')).toEqual([
    { id: 1, mac: '00:00:00:00:01:0a', as_text: '00:00:00:00:01:0a', as_number: '266' },
  ]);
});

test('an array in Postgres holds a list of them', async () => {
  await gateway.data('mutation { insert_listed_one(object: { id: 1, mac: ["0800.2b01.0203", null] }) { id } }');
  expect(await database.query('select mac::text from listed')).toEqual([{ mac: '{08:00:2b:01:02:03,NULL}' }]);
  expect(await gateway.data('{ listed(where: { mac: { _contains: ["08-00-2B-01-02-03"] } }) { mac } }')).toEqual({
    listed: [{ mac: ['08:00:2b:01:02:03', null] }],
  });
});

test.each([
  ['raw', 'MacAddress'],
  ['raw', 'MacNumber'],
  ['raw_file', 'MacAddress'],
  ['raw_file', 'MacNumber'],
])('%s casts to %s and back, with its rejects', async (table, type) => {
  const { cast_table: made } = await gateway.data(`mutation {
    cast_table(table: "${table}", as: "cast", columns: [{ name: "mac", type: "${type}" }], on_error: DROP_ROW, replace: true) {
      rejects { column examples }
    }
  }`);
  expect(made.rejects).toEqual([{ column: 'mac', examples: ['unknown'] }]);
  const expected = await database.query('select * from devices order by mac, id');
  expect(await rowsOf('cast', 'order_by: [{ mac: asc }, { id: asc }]')).toEqual(expected);
  await gateway.data(
    'mutation { cast_table(table: "cast", as: "back", columns: [{ name: "mac", type: "String" }]) { row_count } }',
  );
  expect(await rowsOf('back', 'order_by: [{ mac: asc }, { id: asc }]')).toEqual(expected);
  await gateway.data('mutation { drop_dataset(name: "back") }');
});

test.each(['raw', 'raw_file'])('a registered function applies to %s', async (table) => {
  await gateway.data(`mutation {
    reshape_table(table: "${table}", as: "cleaned", replace: true, columns: [{ name: "id" }, { name: "mac", apply: ["trim", "digits"] }]) {
      row_count
    }
  }`);
  expect(await rowsOf('cleaned', 'order_by: { id: asc }')).toEqual(
    await database.query("select id, nullif(regexp_replace(mac, '\\D', '', 'g'), '') as mac from raw order by id"),
  );
});

describe('a computed field', () => {
  test('works from columns that were not selected, also through a relation', async () => {
    expect(await gateway.data('{ devices(order_by: { id: asc }) { vendor_prefix } }')).toEqual({
      devices: await database.query('select left(mac::text, 8) as vendor_prefix from devices order by id'),
    });
    const { in_csv_by_pk: row } = await gateway.data('{ in_csv_by_pk(id: 3) { twins { vendor_prefix } } }');
    expect(row.twins).toEqual([{ vendor_prefix: 'aa:00:00' }]);
  });

  test('is hidden from a role that lacks its columns, and fails alone', async () => {
    const fail = () => {
      throw new Error('No such vendor');
    };
    const fields = {
      broken: { type: 'String', columns: ['mac'], compute: fail },
      wrong: { type: 'Int', columns: ['id'], compute: () => 'text' },
    };
    const roles = { clerk: { in_csv: { select: { columns: ['id'] } } } };
    const other = await startGateway({ ...config, computed: { in_csv: fields }, roles });
    expect(Object.keys(other.runtime.schema('clerk').getType('in_csv').getFields())).toEqual(['id', 'wrong']);
    const { data, errors } = await other.request('{ in_csv_by_pk(id: 1) { id broken wrong } }');
    expect(data).toEqual({ in_csv_by_pk: { id: 1, broken: null, wrong: null } });
    expect(errors.map(({ path }) => path.at(-1))).toEqual(['broken', 'wrong']);
  });
});

test.each([
  ['a built-in name', [{ ...mac, name: 'decimal' }], /scalars\W+0\W+name.*built/],
  ['a name that GraphQL forbids', [{ ...mac, name: 'mac address' }], /scalars\W+0\W+name/],
  ['an async function', [{ ...mac, parse: async () => '' }], /scalars\W+0\W+parse.*synchronous/],
  ['one name twice', [mac, mac], /scalars\W+1\W+name/],
  ['an unknown stored type', [{ ...mac, stored: 'Strng' }], /scalars\W+0\W+stored.*String/],
])('a scalar with %s stops start-up', async (_, scalars, message) => {
  await expect(startGateway({ sources: { lake: { url: lake } }, scalars }).then(() => 'started')).rejects.toThrow(
    message,
  );
});

test('sluice.config.mjs carries them to the command line, and into the client', async () => {
  const yaml = 'sources:\n  data:\n    url: data\n    tables: { devices: { columns: { mac: MacAddress } } }';
  const cwd = tempDir({ 'sluice.config.mjs': MODULE, 'sluice.yaml': yaml, 'data/devices.csv': CSV });
  const { stdout } = await runCli(
    ['query', '{ devices(where: { mac: { _eq: "ff0000000001" } }) { mac vendor_prefix } }'],
    { cwd },
  );
  expect(JSON.parse(stdout).data).toEqual({ devices: [{ mac: 'ff:00:00:00:00:01', vendor_prefix: 'ff:00:00' }] });
  await runCli(['sdk', '--out', 'client', '--scalar', 'MacAddress=string'], { cwd });
  expect(readFileSync(join(cwd, 'client/index.ts'), 'utf8')).toContain(
    'mac: string | null, vendor_prefix: string | null',
  );
});
