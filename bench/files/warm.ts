import { deepStrictEqual } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { inTurns, printTable, verdict } from '../support/figures.ts';
import { leaves, ROWS } from './data.ts';

const near = { text: '1.2 × Parquet + 1', most: (parquet) => parquet * 1.2 + 1 };
const octet = (place) => `try_cast(split_part(src, '.', ${place}) as bigint)`;

const byKey = {
  variables: (round) => ({ id: (round * 104_729) % ROWS }),
  graphql: 'query ($id: Int!) { flows_by_pk(id: $id) { id src bytes cost } }',
  sql: (table) => `select id, src, bytes, cost from ${table} where id = $id`,
  burst: 250,
};

const QUERIES = [
  {
    name: 'Filter, about 500 rows',
    variables: (round) => ({ port: round % 1000, least: String(9e9 + round) }),
    graphql: `query ($port: Int!, $least: BigInt!) {
      flows(where: {port: {_eq: $port}, bytes: {_gt: $least}}, order_by: {id: asc}) { id bytes cost } }`,
    sql: (table) => `select id, bytes, cost from ${table} where port = $port and bytes > $least::bigint order by id`,
    target: near,
  },
  {
    name: 'Group-by, about 1,000 groups',
    variables: (round) => ({ least: String(round) }),
    graphql: `query ($least: BigInt!) {
      flows_groups(by: [port], where: {bytes: {_gt: $least}}) { key { port } aggregate { count sum { cost } } } }`,
    sql: (table) => `select port, count(*), sum(cost) from ${table} where bytes > $least::bigint group by 1 order by 1`,
    target: near,
  },
  {
    name: 'Top 10',
    variables: (round) => ({ port: round % 100 }),
    graphql: `query ($port: Int!) {
      flows(where: {port: {_gte: $port}}, order_by: {bytes: desc}, limit: 10) { id bytes cost } }`,
    sql: (table) => `select id, bytes, cost from ${table} where port >= $port order by bytes desc, id limit 10`,
    target: near,
  },
  { ...byKey, name: 'Row by key, the first 500', rounds: 500, warmUp: 0 },
  { ...byKey, name: 'Row by key, after 3,000', rounds: 1500, warmUp: 2500, target: { text: '2', most: () => 2 } },
  {
    name: 'Count in a subnet; DuckDB parses the text',
    rounds: 5,
    variables: (round) => ({ network: `10.${round % 256}.16.0/20` }),
    values: (round) => ({ network: (((10 * 256 + (round % 256)) * 256 + 16) * 256) / 2 ** 12 }),
    graphql: `query ($network: IPAddress!) {
      flows_aggregate(where: {src: {_in_network: $network}}) { aggregate { count } } }`,
    sql: (table) => `select count(*) from ${table}
      where (((${octet(1)} * 256 + ${octet(2)}) * 256 + ${octet(3)}) * 256 + ${octet(4)}) >> 12 = $network`,
    target: { text: 'Parquet ÷ 5', most: (parquet) => parquet / 5 },
  },
];

/** Waits for the native copy that the gateway makes in the background. Gives the seconds that it was busy. */
export async function settle(sluice) {
  const start = performance.now();
  for (let before = -1; ; ) {
    const used = await sluice.metric('process_cpu_seconds_total');
    if (used - before < 0.05) return (performance.now() - start) / 1000 - 0.5;
    before = used;
    await sleep(500);
  }
}

/** Sluice's time is a whole HTTP request. DuckDB's is a prepared statement and its rows, in this process. */
export async function measureWarm(sluice, duck, path) {
  await duck.run(`create table flows as from '${path}'`);
  const rows = [];
  for (const { name, rounds = 31, warmUp, burst, variables, values = variables, graphql, sql, target } of QUERIES) {
    const direct = async (table) => {
      const statement = await duck.prepare(sql(table));
      return async (round) => {
        statement.bind(values(round));
        return (await statement.runAndReadAll()).getRowsJson();
      };
    };
    const [parquet, native] = [await direct(`'${path}'`), await direct('flows')];
    for (const round of [0, 1, 2]) {
      deepStrictEqual(leaves(await sluice.data(graphql, variables(round))), leaves(await parquet(round)));
    }
    const copying = await settle(sluice);
    const ms = await inTurns(
      { sluice: (round) => sluice.send(graphql, variables(round)), parquet, native },
      rounds,
      warmUp,
      burst,
    );
    rows.push({
      Query: name,
      Sluice: ms.sluice,
      'DuckDB, Parquet': ms.parquet,
      'DuckDB, its own table': ms.native,
      'Seconds until warm': copying,
      'At most': target && `${target.text}: ${verdict(ms.sluice <= target.most(ms.parquet))}`,
    });
  }
  printTable('Files, warm: milliseconds on 5,000,000 rows', rows);
}
