import { setTimeout as sleep } from 'node:timers/promises';
import { median, printTable, timed, verdict } from './support/figures.ts';
import { scoped } from './support/scope.ts';
import { startSluice } from './support/servers.ts';
import { startBucket, startPostgres } from './support/stores.ts';

const TABLES = 500;
const ROWS = Number(process.env.ROWS ?? 5_000_000);

const cpuOf = (sluice) => sluice.metric('process_cpu_seconds_total');

/** From sending a mutation to the first answer from its table, which is the swap and a little more. */
async function swap() {
  const db = await startPostgres();
  for (let index = 0; index < TABLES; index++) {
    await db.query(`
      create table t${index} (id int primary key, parent_id int references t${index >> 1}, name text, code text,
        cost numeric(12,4), at timestamptz, day date, address inet, tags text[], doc jsonb);
      insert into t${index} (id, code) values (1, '7')`);
  }
  const sluice = await startSluice({ sources: { db: { url: db.url } } });
  await sluice.data('{ t0 { id } }');
  const recipes = {
    filter_table: 'where: {id: {_eq: 1}}',
    cast_table: 'columns: [{name: "code", type: "Int"}]',
  };
  const rows = [];
  for (const [mutation, args] of Object.entries(recipes)) {
    const times = [];
    const cpuBefore = await cpuOf(sluice);
    for (let round = 0; round < 9; round++) {
      const name = `${mutation}_${round}`;
      const { ms, result } = await timed(async () => {
        await sluice.data(`mutation { ${mutation}(table: "t${round}", as: "${name}", ${args}) { row_count } }`);
        return sluice.data(`{ rows: ${name} { id } }`);
      });
      if (result.rows.length !== 1) throw new Error(`${name} has ${result.rows.length} rows.`);
      times.push(ms);
    }
    const worst = Math.max(...times);
    rows.push({
      Mutation: mutation,
      'Median ms': median(times),
      'Worst ms': worst,
      'Mean CPU ms': (((await cpuOf(sluice)) - cpuBefore) * 1000) / times.length,
      'Under 1 s': verdict(worst < 1000),
    });
  }
  printTable(`A new dataset beside ${TABLES} tables of 10 columns`, rows);
}

/** From a replacement's answer on one replica to its first sight on another. */
async function spread() {
  const db = await startPostgres();
  await db.query('create table t as select n as id from generate_series(0, 20) n');
  const config = { sources: { db: { url: db.url } }, state: db.url };
  const [one, other] = [await startSluice(config), await startSluice(config)];
  const times = [];
  for (let id = 0; id <= 20; id++) {
    await one.data(
      `mutation { filter_table(table: "t", as: "d", where: {id: {_eq: ${id}}}, replace: true) { row_count } }`,
    );
    const { ms } = await timed(async () => {
      while ((await other.data('{ d { id } }')).d[0].id !== id) await sleep(10);
    });
    if (id > 0) times.push(ms);
  }
  const worst = Math.max(...times);
  printTable('A replacement reaches another replica', [
    { 'Median ms': median(times), 'Worst ms': worst, 'Under 2 s': verdict(worst < 2000) },
  ]);
}

/** Each mutation gets a new process, so that the peak is its own. */
async function stream() {
  const [db, bucket] = [await startPostgres(), await startBucket()];
  await db.query(`
    create table flows as select n::bigint as id, '10.0.0.0'::inet + n as src, (n % 65536) as port,
      (n % 100000 / 100.0)::numeric(12,4) as cost, timestamptz '2024-01-01Z' + n * interval '1 s' as at,
      'host-' || n % 5000 as host from generate_series(1, ${ROWS}) n`);
  const [{ sum }] = (await db.query('select sum(cost) from flows')).rows;
  const cases = {
    'Save to Postgres': (name) => `save_dataset(table: "flows", to: {source: "db", name: "${name}"})`,
    'Save to S3, Parquet': (name) => `save_dataset(table: "flows", to: {source: "s3", name: "${name}"})`,
    'Save to S3, CSV': (name) => `save_dataset(table: "flows", to: {source: "s3", name: "${name}", format: CSV})`,
    'Cast two columns': (name) =>
      `cast_table(table: "flows", as: "${name}", columns: [{name: "id", type: "Int"}, {name: "port", type: "String"}])`,
  };
  const rows = [];
  for (const [title, field] of Object.entries(cases)) {
    await scoped(async () => {
      const name = `made_${rows.length}`;
      const s3 = { ...bucket.source, url: `${bucket.source.url}/${name}`, writable: true };
      const sluice = await startSluice({ sources: { db: { url: db.url, writable: true }, s3 } });
      const before = sluice.memory();
      const { ms, result } = await timed(() => sluice.data(`mutation { made: ${field(name)} { row_count } }`));
      rows.push({
        Mutation: title,
        Seconds: ms / 1000,
        'CPU seconds': await cpuOf(sluice),
        'MB before': before,
        'Peak MB': sluice.memory('VmHWM'),
      });
      const { all } = await sluice.data(`{ all: ${name}_aggregate { aggregate { sum { cost } } } }`);
      if (result.made.row_count !== String(ROWS) || all.aggregate.sum.cost !== sum)
        throw new Error(`${title}: the new table differs from its input.`);
    });
  }
  printTable(`${ROWS.toLocaleString('en')} synthetic rows of 6 columns, from Postgres`, rows);
}

await scoped(swap);
await scoped(spread);
await scoped(stream);
