import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cleanUp, createDatabase, runCli, startGateway, tempDir } from '../support/index.ts';
import { compile, usesAny } from './fixture.ts';

const SECRET = 'a-secret-for-the-sdk-tests-0123456789';

const database = await createDatabase(`
  create type record_state as enum ('open', 'on hold');
  create table orders (
    id bigint primary key, total numeric(30, 2) not null, client inet, state record_state, site_id int, extra jsonb,
    weight float8
  );
  comment on table orders is 'Ends a comment */ and holds \`\${template}\`.';
  insert into orders select 9007199254740990 + n, 12345678901234567890.10 + n, '10.0.0.0'::inet + n, 'open', 1 + n % 2
  from generate_series(1, 7) n;
`);

const SERVICE = `
import { type Client, createClient, GatewayError, type Geometry, paginate } from './gateway/index.js';

export const connect = (url: string, token?: string): Client => createClient({ url, token });

export async function order(client: Client, id: string): Promise<[string, string, string | null] | undefined> {
  const { orders_by_pk: row } = await client.orders_by_pk({ id });
  return row ? [row.id, row.total, row.client] : undefined;
}

export async function places(client: Client): Promise<(Geometry | null | undefined)[]> {
  const { orders } = await client.Orders({ network: '10.0.0.2/31' });
  return orders.map(({ site }) => site?.place);
}

export async function allIds(client: Client): Promise<string[]> {
  const ids: string[] = [];
  for await (const { id } of paginate(client.orders_connection, { first: 3, order_by: { total: 'desc' } })) ids.push(id);
  return ids;
}

export async function allTotals(client: Client): Promise<string[]> {
  const totals: string[] = [];
  for await (const { total } of paginate(client.Totals, { first: 2, site: 1 })) totals.push(total);
  return totals;
}

export async function add(client: Client, id: string): Promise<string | undefined> {
  try {
    return (await client.insert_orders_one({ object: { id, total: '0.10', state: 'on_hold' } })).insert_orders_one?.total;
  } catch (error) {
    if (error instanceof GatewayError && error.code === 'constraint-violation') return 'taken';
    throw error;
  }
}
`;

const DOCUMENTS = `
query Orders($network: IPAddress!) {
  orders(where: { client: { _in_network: $network } }, order_by: { id: asc }) { id site { ...sites_columns } }
}
query Totals($site: Int!, $first: Int, $after: String) {
  orders_connection(where: { site_id: { _eq: $site } }, first: $first, after: $after) {
    nodes { ...Total }
    pageInfo { hasNextPage endCursor }
  }
}`;

const config = {
  sources: {
    shop: { url: database.url },
    lake: { url: 'data', tables: { sites: { key: ['id'], columns: { place: 'Geometry' } } } },
  },
  relations: [{ table: 'orders', name: 'site', target: 'sites', columns: { site_id: 'id' } }],
  auth: { adminSecret: SECRET },
};
const dir = tempDir({
  'sluice.json': JSON.stringify(config),
  'data/sites.csv': 'id,place\n1,POINT(4.5 52)\n2,"LINESTRING(0 0, 1 1)"\n',
  'queries/orders.graphql': DOCUMENTS,
  'queries/more/total.gql': 'fragment Total on orders { total }',
  'service.ts': SERVICE,
});
const generated = await runCli(['sdk', '--out', 'gateway', '--documents', 'queries/**/*'], { cwd: dir });
if (generated.code !== 0) throw new Error(generated.stderr);
const errors = compile(dir, 'service.ts');
const service = await import(join(dir, 'service.js'));
const { createClient, ExactNumber, GatewayError } = await import(join(dir, 'gateway/index.js'));
const { url } = await startGateway(config, { baseDir: dir });
const client = service.connect(url, SECRET);
const column = async (sql) => (await database.query(sql)).map((row) => Object.values(row)[0]);

test('a service compiles against the client, in which nothing is any', () => {
  expect(errors).toEqual([]);
  expect(usesAny('let a: Array<any>')).toBe(true);
  expect(usesAny(readFileSync(join(dir, 'gateway/index.ts'), 'utf8'))).toBe(false);
});

test('each mistake fails to compile', () => {
  const mistakes = [
    ['(await client.orders()).orders[0]?.totl;', /'totl' does not exist/],
    ["await client.orders({ where: { totl: { _eq: '1' } } });", /'totl' does not exist/],
    ["await client.orders({ order_by: { total: 'down' } });", /"down"/],
    ['await client.orders_by_pk({ id: 9007199254740993 });', /'number' is not assignable to type 'string'/],
    ['await client.orders_by_pk();', /Expected 1-2 arguments/],
    ['(await client.orders()).orders[0]?.total.toFixed(2);', /'toFixed' does not exist on type 'string'/],
    ["(await client.Orders({ network: '::/0' })).orders[0]?.total;", /'total' does not exist/],
    ['for await (const row of paginate(client.orders_connection)) row.totl;', /'totl' does not exist/],
    ['paginate(client.orders_connection, { where: { totl: {} } });', /'totl' does not exist/],
    ['paginate(client.Totals, { first: 1 });', /'site' is missing/],
    ['paginate(client.orders);', /not assignable/],
    ['await client.insert_sites({ objects: [] });', /'insert_sites' does not exist/],
  ];
  const head = "import { createClient, paginate } from './gateway/index.js'; const client = createClient({ url: '' });";
  writeFileSync(join(dir, 'wrong.ts'), [head, ...mistakes.map(([code]) => code)].join('\n'));
  expect(compile(dir, 'wrong.ts')).toEqual(
    mistakes.map(([, message], index) => expect.stringMatching(`^wrong.ts:${index + 2}: .*${message.source}`)),
  );
});

test('exact values arrive as strings, and geometry as GeoJSON', async () => {
  expect(await service.order(client, '9007199254740993')).toEqual([
    '9007199254740993',
    '12345678901234567893.10',
    '10.0.0.3',
  ]);
  expect(await service.places(client)).toEqual([
    { type: 'Point', coordinates: [4.5, 52] },
    { type: 'LineString', coordinates: JSON.parse('[[0, 0], [1, 1]]') },
  ]);
});

test('for await gives every row once, a page at a time', async () => {
  let requests = 0;
  const counting = (...args) => ++requests && fetch(...args);
  const ids = await service.allIds(createClient({ url, token: async () => SECRET, fetch: counting }));
  expect(ids).toEqual(await column('select id from orders order by total desc'));
  expect(requests).toBe(Math.ceil(ids.length / 3));
  expect(await service.allTotals(client)).toEqual(
    await column('select total from orders where site_id = 1 order by id'),
  );
});

test('a write lands, and its error is thrown with its code', async () => {
  expect([await service.add(client, '1'), await service.add(client, '1')]).toEqual(['0.10', 'taken']);
  expect(await column('select state from orders where id = 1')).toEqual(['on hold']);
});

test('numbers inside JSON keep their digits, there and back', async () => {
  const json =
    '{"a": [12345678901234567891, 0.1, 0.30000000000000004, -0.12345678901234567891], "s": ":12345678901234567891"}';
  await database.query('insert into orders (id, total, extra) values (2, 0, $1), (3, 0, null)', [json]);
  const { extra } = (await client.orders_by_pk({ id: '2' })).orders_by_pk;
  expect(extra).toStrictEqual({
    a: [new ExactNumber('12345678901234567891'), 0.1, 0.1 + 0.2, new ExactNumber('-0.12345678901234567891')],
    s: ':12345678901234567891',
  });
  await client.update_orders_by_pk({ pk_columns: { id: '3' }, _set: { extra } });
  expect(await column('select extra::text from orders where id = 3')).toEqual([json]);
});

test('NaN is refused, as JSON would turn it into a null', async () => {
  const update = client.update_orders_by_pk({ pk_columns: { id: '3' }, _set: { weight: Number.NaN } });
  await expect(update).rejects.toThrow('"weight" is NaN');
});

describe('a failure is thrown', () => {
  test('without a token', async () => {
    const error = await createClient({ url })
      .orders()
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(GatewayError);
    expect(error).toMatchObject({ code: 'access-denied', status: 401, message: expect.stringContaining('token') });
  });

  test('with the data that did come back', async () => {
    await database.query("insert into orders (id, total, weight) values (4, 0, 'NaN')");
    await expect(client.orders_by_pk({ id: '4' })).rejects.toMatchObject({
      code: 'data-exception',
      data: { orders_by_pk: { id: '4', weight: null } },
    });
  });

  test("for a proxy's error page", async () => {
    const proxy = createServer((_, response) => response.writeHead(502).end('<html>')).listen(0, '127.0.0.1');
    await once(proxy, 'listening');
    cleanUp(() => proxy.close().closeAllConnections());
    const asked = createClient({ url: `http://127.0.0.1:${proxy.address().port}` }).orders();
    await expect(asked).rejects.toMatchObject({ code: 'unexpected', status: 502 });
  });

  test('for an aborted call', async () => {
    await expect(client.orders({}, { signal: AbortSignal.abort() })).rejects.toMatchObject({ name: 'AbortError' });
  });
});
