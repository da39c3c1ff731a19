import { deepStrictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { READS } from './postgres/workloads.ts';
import { median, printTable } from './support/figures.ts';
import { loader } from './support/load.ts';
import { scoped } from './support/scope.ts';
import { fromRoot, startSluice } from './support/servers.ts';
import { startPostgres } from './support/stores.ts';

const SECONDS = Number(process.env.BENCH_SECONDS ?? 4);
const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);
const WORKERS = Number(process.env.BENCH_WORKERS ?? Math.min(Math.max(availableParallelism(), 2), 8));

/** Postgres and the load share the cores with the gateway. This one leaves Postgres out. */
const NO_STORE = { name: 'No store (`__typename`)', sluice: '{ __typename }', variables: () => ({}) };

/** `cores` is the CPU time of all its processes, for each second of the run. */
async function run({ server, load }) {
  const before = await server.metric('process_cpu_seconds_total');
  const { rate } = await load(SECONDS);
  return { rate, cores: ((await server.metric('process_cpu_seconds_total')) - before) / SECONDS };
}

async function measure({ name, sluice: query, variables }, servers) {
  deepStrictEqual(...(await Promise.all(servers.map(({ data }) => data(query, variables(1))))));
  const bodies = Array.from({ length: 2000 }, (_, index) => ({ query, variables: variables(index) }));
  const sides = servers.map((server) => ({ server, load: loader(server.url, bodies), runs: [] }));
  for (const side of sides) await run(side);
  for (let round = 0; round < ROUNDS; round++) for (const side of sides) side.runs.push(await run(side));
  const [one, many] = sides.map(
    ({ runs }) =>
      (figure) =>
        median(runs.map((each) => each[figure])),
  );
  return {
    Request: name,
    '1 worker': one('rate'),
    [`${WORKERS} workers`]: many('rate'),
    Gain: many('rate') / one('rate'),
    'Cores used by 1': one('cores'),
    [`Cores used by ${WORKERS}`]: many('cores'),
  };
}

await scoped(async () => {
  const db = await startPostgres();
  await db.query(readFileSync(fromRoot('bench/postgres/data.sql'), 'utf8'));
  await db.query('vacuum analyze');
  const config = { sources: { shop: { url: db.url } } };
  const servers = [await startSluice(config), await startSluice(config, { args: ['--workers', String(WORKERS)] })];
  const rows = [];
  for (const workload of [...READS, NO_STORE]) rows.push(await measure(workload, servers));
  printTable('Workers: requests a second on 16 connections', rows);
});
