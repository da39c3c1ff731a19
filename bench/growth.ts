// Whether time and memory grow faster than the work.
import { strictEqual } from 'node:assert';
import { mkdirSync, writeFileSync } from 'node:fs';
import { inTurns, median, printTable, timed, verdict } from './support/figures.ts';
import { scoped, tempDir } from './support/scope.ts';
import { startSluice } from './support/servers.ts';
import { startPostgres } from './support/stores.ts';

const ROUNDS = 3;

/** From the start of the process to a first answer, with an empty data folder. */
async function startUp(config, query, check) {
  const runs = [];
  for (let round = 0; round < ROUNDS; round++) {
    await scoped(async () => {
      const { ms, result: sluice } = await timed(async () => {
        const started = await startSluice(config);
        check(await started.data(query));
        return started;
      });
      runs.push({ ms, megabytes: sluice.memory('VmHWM') });
    });
  }
  return { ms: median(runs.map(({ ms }) => ms)), megabytes: median(runs.map(({ megabytes }) => megabytes)) };
}

async function tables(count) {
  const db = await startPostgres();
  for (let index = 0; index < count; index++) {
    await db.query(`create table t${index} (id int primary key, parent_id int references t${index >> 1}, name text not null,
      note text, price numeric(10, 2), quantity int, total bigint, day date, at timestamptz, done boolean)`);
  }
  const check = ({ rows }) => strictEqual(rows.length, 0);
  return startUp({ sources: { db: { url: db.url } } }, `{ rows: t${count - 1} { id parent { name } } }`, check);
}

function objects(count) {
  const dir = tempDir();
  mkdirSync(`${dir}/events`);
  for (let index = 0; index < count; index++)
    writeFileSync(`${dir}/events/${index}.csv`, `id,name\n${index},n${index}\n`);
  const check = ({ rows }) => strictEqual(rows.aggregate.sum.id, String((count * (count - 1)) / 2));
  return startUp({ sources: { lake: { url: dir } } }, '{ rows: events_aggregate { aggregate { sum { id } } } }', check);
}

async function rows(count) {
  const db = await startPostgres();
  await db.query(`create table t as select id, md5(id::text) as name, id * 0.01 as price, date '2024-01-01' + id % 365 as day
    from generate_series(1, ${count}) as id`);
  const sluice = await startSluice({ sources: { db: { url: db.url } } });
  const query = '{ t { id name price day } }';
  strictEqual((await sluice.data(query)).t.length, count);
  const { ms } = await inTurns({ ms: () => sluice.send(query) }, 9);
  return { ms, megabytes: sluice.memory('VmHWM') };
}

const results = [];
for (const [name, measure, size, most] of [
  ['Start to first answer, on n Postgres tables', tables, 50, 3000],
  ['Start to a first sum, over n CSV files in a folder', objects, 1000],
  ['A response of n rows', rows, 10_000],
]) {
  const [small, large] = [await scoped(() => measure(size)), await scoped(() => measure(size * 10))];
  const linear = `no faster than the work: ${verdict(large.ms <= small.ms * 10 && large.megabytes <= small.megabytes * 10)}`;
  results.push({
    Work: name,
    n: size,
    'ms at n': small.ms,
    'ms at 10n': large.ms,
    'Peak MB at n': small.megabytes,
    'Peak MB at 10n': large.megabytes,
    Target: most ? `${linear}; under ${most / 1000} s: ${verdict(large.ms < most)}` : linear,
  });
}
printTable('Growth', results);
