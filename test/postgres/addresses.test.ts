import { describe, expect, test } from 'vitest';
import { createDatabase, idsOf, seeded, startGateway } from '../support/index.ts';

const random = seeded(7).below;
const EDGES = [
  '0.0.0.0/0',
  '::/0',
  '255.255.255.255',
  '255.0.0.0/8',
  '::',
  '0.0.0.0',
  'ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff',
  'ff00::/8',
  '::ffff:10.0.0.1',
  null,
];

/** Crowded into a small space, so that networks nest, repeat and have host bits. */
function address(prefixed) {
  const six = random(4) === 0;
  const host = six
    ? `2001:db8::${random(16).toString(16)}:${random(256).toString(16)}`
    : `10.${random(4)}.${random(16)}.${random(256)}`;
  return prefixed ? `${host}/${(six ? 128 : 32) - random(random(40) === 0 ? 24 : 10)}` : host;
}

const COUNT = 2100;
const hosts = [...EDGES, ...Array.from({ length: COUNT }, () => address(random(10) === 0))];
const networks = [
  ...Array.from({ length: 3 }, () => '10.1.0.0/16'),
  ...EDGES,
  ...Array.from({ length: COUNT }, () => address(true)),
];

// Few, some and many keys each get their own SQL, and so does each kind of index.
describe.each([
  ['no index', 'inet', ''],
  ['a B-tree', 'inet', '(ip)'],
  ['a B-tree on cidr', 'cidr', '(ip)'],
  ['GiST', 'inet', 'using gist (ip inet_ops)'],
])('addresses with %s match as inet does', async (_, type, index) => {
  const db = await createDatabase(
    `create table host (id int primary key, ip inet); create table net (id int primary key, ip ${type});`,
  );
  await db.query('insert into host select n, ip from unnest($1::inet[]) with ordinality as u (ip, n)', [hosts]);
  await db.query('insert into net select n, ip from unnest($1::inet[]) with ordinality as u (ip, n)', [networks]);
  if (index) await db.query(`create index on host ${index}; create index on net ${index}; analyze`);
  const relation = {
    table: 'host',
    name: 'nets',
    target: 'net',
    columns: { ip: 'ip' },
    kind: 'array',
    match: 'in_network',
    reverse: 'hosts',
  };
  const { data } = await startGateway({ sources: { db: { url: db.url } }, relations: [relation] });
  const pairs = await db.query(
    'select h.id as host, n.id as net from host h join net n on h.ip <<= n.ip order by 1, 2',
  );

  describe.each([6, 100, 2 * COUNT])('for up to %i keys', (most) => {
    test.each([
      ['host', 'net'],
      ['net', 'host'],
    ])('from %s to %s', async (from, to) => {
      const own = `{id: {_lte: ${most}}}`;
      const result =
        await data(`{ parents: ${from}(where: ${own}, order_by: {id: asc}) { id related: ${to}s(order_by: {id: asc}) { id } }
        some: ${to}(where: {${from}s: ${own}}, order_by: {id: asc}) { id } none: ${to}_aggregate(where: {_not: {${from}s: ${own}}}) { aggregate { count } } }`);
      const wanted = pairs.filter((pair) => pair[from] <= most).sort((a, b) => a[from] - b[from] || a[to] - b[to]);
      const reached = [...new Set(wanted.map((pair) => pair[to]))].sort((a, b) => a - b);
      expect(result.parents.flatMap(({ id, related }) => related.map((row) => `${id} ${row.id}`)).join()).toBe(
        wanted.map((pair) => `${pair[from]} ${pair[to]}`).join(),
      );
      expect(idsOf(result.some)).toEqual(reached);
      expect(result.none.aggregate.count).toBe((to === 'net' ? networks : hosts).length - reached.length);
    });
  });

  test.each([0, 5, 100, COUNT])('in a set of %i networks, or not', async (size) => {
    const set = networks.slice(networks.length - size);
    const result = await data(
      `query ($set: [IPAddress!]) { yes: host(where: {ip: {_in_networks: $set}}, order_by: {id: asc}) { id }
        no: host(where: {_not: {ip: {_in_networks: $set}}}, order_by: {id: asc}) { id } }`,
      { set },
    );
    const oracle = (not) => db.query(`select id from host where ${not} (ip <<= any ($1::inet[])) order by id`, [set]);
    expect(idsOf(result.yes)).toEqual(idsOf(await oracle('')));
    expect(idsOf(result.no)).toEqual(idsOf(await oracle('not')));
  });
});
