// How value sets, address and spatial relations and cursors cost at one size and at ten times that.
import { deepStrictEqual, strictEqual } from 'node:assert';
import { existsSync, readdirSync } from 'node:fs';
import { inTurns, printTable, verdict } from './support/figures.ts';
import { scoped, tempDir } from './support/scope.ts';
import { dataOf, startSluice } from './support/servers.ts';
import { openDuckDb, startPostgres } from './support/stores.ts';

const DEBIAN = '/usr/lib/postgresql';
const [version] = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
if (!version) throw new Error("This benchmark needs Debian's Postgres and PostGIS. .ci/run lists the packages.");

const HOMES = { pg: 'Postgres', file: 'files' };

/** Synthetic rows, in SQL that Postgres and DuckDB both read. Each address and point has one network or polygon. */
function tablesOf(size) {
  const [networks, polygons] = [size / 10, size / 1000];
  const numbers = (count) => `from generate_series(0::bigint, ${count - 1}) as numbers (i)`;
  const dotted = (n, last) =>
    `(10 + (${n} >> 16)) || '.' || ((${n} >> 8) & 255) || '.' || (${n} & 255) || '.' || ${last}`;
  const [cell, slot] = [`(i * 7919 % ${polygons})`, `(i * 7919 % ${networks})`];
  const corner = (n, x, y) => `(${n} % 40 + ${x}) || ' ' || ((${n} - ${n} % 40) / 40 + ${y})`;
  const ring = Array.from({ length: 33 }, (_, step) => {
    const angle = ((step % 32) * Math.PI) / 16;
    return corner('i', (0.5 + Math.cos(angle) / 2).toFixed(4), (0.5 + Math.sin(angle) / 2).toFixed(4));
  });
  const spot = corner(cell, '0.2 + i % 601 * 0.001', '0.2 + i % 599 * 0.001');
  return {
    address: { type: 'inet', select: `${dotted(slot, '(i % 251)')} as value ${numbers(size)}` },
    network: { type: 'inet', select: `${dotted('i', "'0/24'")} as value ${numbers(networks)}` },
    point: { type: 'geometry', select: `'POINT(' || ${spot} || ')' as value ${numbers(size)}` },
    polygon: {
      type: 'geometry',
      select: `'POLYGON((' || ${ring.join(" || ',' || ")} || '))' as value ${numbers(polygons)}`,
    },
  };
}

async function serve(size) {
  const [db, duck, dir] = [await startPostgres(`${DEBIAN}/${version}/bin`), await openDuckDb(), tempDir()];
  await db.query('create extension postgis');
  const tables = {};
  for (const [name, { type, select }] of Object.entries(tablesOf(size))) {
    const rows = (cast) => `select id, value::${cast} as value from (select i::int as id, ${select}) as made`;
    await db.query(`create table pg_${name} as ${rows(type)}; alter table pg_${name} add primary key (id)`);
    await db.query(`create index on pg_${name} ${type === 'geometry' ? 'using gist (value)' : '(value, id)'}`);
    await duck.run(`copy (${rows(type === 'inet' ? 'text' : type)}) to '${dir}/file_${name}.parquet'`);
    tables[`file_${name}`] = { key: ['id'], columns: type === 'inet' ? { value: 'IPAddress' } : {} };
  }
  await db.query('vacuum analyze');
  const relations = Object.keys(HOMES).flatMap((home) =>
    Object.keys(HOMES).flatMap((other) => {
      const common = { name: `in_${other}`, columns: { value: 'value' }, kind: 'array', reverse: `${home}_members` };
      return [
        { ...common, table: `${home}_address`, target: `${other}_network`, match: 'in_network' },
        { ...common, table: `${home}_point`, target: `${other}_polygon`, match: 'within' },
      ];
    }),
  );
  return startSluice({ sources: { db: { url: db.url }, lake: { url: dir, tables } }, relations });
}

/** The median time of a request, once a first one has loaded its tables and passed `check`. */
async function cost(sluice, query, variables, check, rounds = 3) {
  check(await sluice.data(query, variables));
  let body;
  const send = async () => {
    body = await sluice.send(query, variables);
  };
  const { ms } = await inTurns({ ms: send }, rounds, 0);
  check(dataOf(body));
  return ms;
}

async function measure(size) {
  const sluice = await serve(size);
  const costs = {};
  for (const [home, name] of Object.entries(HOMES)) {
    const ids = Array.from({ length: size / 10 }, (_, index) => index * 10);
    const query = `query ($ids: [Int!]) { rows: ${home}_address_aggregate(where: {id: {_in: $ids}}) { aggregate { count } } }`;
    const check = ({ rows }) => strictEqual(rows.aggregate.count, ids.length);
    costs[`A set of n/10 values, in ${name}`] = await cost(sluice, query, { ids }, check);
  }
  for (const [what, group, each] of [
    ['n addresses', 'network', 10],
    ['n points', 'polygon', 1000],
  ]) {
    for (const [home, name] of Object.entries(HOMES)) {
      for (const [other, otherName] of Object.entries(HOMES)) {
        const query = `{ rows: ${other}_${group} { members: ${home}_members_aggregate { aggregate { count } } } }`;
        const check = ({ rows }) =>
          deepStrictEqual(rows, Array(size / each).fill({ members: { aggregate: { count: each } } }));
        costs[`${what} in ${name}, counted by n/${each} ${group}s in ${otherName}`] = await cost(
          sluice,
          query,
          {},
          check,
        );
      }
    }
  }
  const page = `query ($after: String, $first: Int, $last: Int) {
    rows: pg_address_connection(order_by: {value: asc}, first: $first, last: $last, after: $after) {
      nodes { id } pageInfo { startCursor } } }`;
  const end = await sluice.data(page, { last: 200 });
  const full = ({ rows }) => strictEqual(rows.nodes.length, 50);
  costs['The first page by cursor, in Postgres'] = await cost(sluice, page, { first: 50 }, full, 301);
  const after = end.rows.pageInfo.startCursor;
  costs['A page near row n by cursor, in Postgres'] = await cost(sluice, page, { first: 50, after }, full, 301);
  return costs;
}

const TARGETS = { 'n addresses': 5000, 'n points': 10_000 };

const small = await scoped(() => measure(100_000));
const large = await scoped(() => measure(1_000_000));
printTable(
  'Sets, joins and cursors: milliseconds',
  Object.entries(large).map(([name, ms]) => {
    const [, target] = Object.entries(TARGETS).find(([start]) => name.startsWith(start)) ?? [];
    return {
      Request: name,
      'n = 100,000': small[name],
      'n = 1,000,000': ms,
      Growth: ms / small[name],
      Target: target && `under ${target / 1000} s: ${verdict(ms < target)}`,
    };
  }),
);
