import { deepStrictEqual, ok } from 'node:assert';
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { median, printTable } from '../support/figures.ts';
import { scoped } from '../support/scope.ts';
import { Clients } from './clients.ts';
import { startSystem } from './system.ts';

// npm run soak [-- SECONDS]
const SECONDS = Number(process.argv[2] ?? 180);
const CALM_MS = 5000;
const MOST_GROWTH = 1.15;
if (!(SECONDS >= 60)) throw new Error('Give the length of the soak in seconds, 60 or more.');

/** In the first third everything fails in turn. Then only the stores do, so that one gateway's memory can be watched. */
async function disturb({ faults, memory }, signal) {
  const struck = new Map();
  const strikeFor = async (seconds, names) => {
    const end = performance.now() + seconds * 1000;
    for (let turn = 0; turn < names.length || performance.now() < end; turn++) {
      await sleep(CALM_MS, undefined, { signal });
      const name = names[turn % names.length];
      await faults[name]();
      struck.set(name, (struck.get(name) ?? 0) + 1);
    }
  };
  await strikeFor(SECONDS / 3, Object.keys(faults));
  const megabytes = [];
  const timer = setInterval(() => megabytes.push(memory()), 500).unref();
  await strikeFor((SECONDS * 2) / 3, Object.keys(faults).slice(0, 2));
  clearInterval(timer);
  await sleep(CALM_MS, undefined, { signal });
  return { struck, megabytes };
}

async function checkWrites({ sql }, { written, saved }) {
  const [found] = await sql(
    `select (select count(*)::int from unnest($1::int[]) as written(id) where id not in (select id from entry)) as lost,
       (select count(*)::int from entry where (select count(*) from line where entry_id = id) <> 2) as torn,
       (select sum(entry_count)::int from account) - (select count(*)::int from entry) as miscounted`,
    [written],
  );
  deepStrictEqual(found, { lost: 0, torn: 0, miscounted: 0 });
  for (const { table, rows } of saved)
    deepStrictEqual(await sql(`select count(*)::int from ${table}`), [{ count: rows }]);
  const [{ count }] = await sql('select count(*)::int from entry');
  console.log(
    `\n${written.length} acknowledged writes and ${saved.length} saved tables are all there, and no write is torn.`,
  );
  console.log(`${count - written.length} writes took effect without an acknowledgement.`);
}

async function checkDatasets(clients) {
  const data = await clients.ask('reads', '{ _tables { name error } }');
  ok(data, 'The gateway has not recovered.');
  const served = data._tables.filter(({ error }) => !error).map(({ name }) => name);
  deepStrictEqual(
    [...clients.datasets].filter(([name, exists]) => served.includes(name) !== exists),
    [],
  );
  console.log(`${clients.datasets.size} datasets are as their last acknowledged change left them.`);
}

function checkMemory(megabytes) {
  const size = Math.floor(megabytes.length / 4);
  const quarters = [0, 1, 2, 3].map((index) => median(megabytes.slice(index * size, (index + 1) * size)));
  const shown = quarters.map(Math.round).join(', ');
  console.log(`Resident MiB of the last gateway, as the median of each quarter of its life: ${shown}.`);
  // The first quarter is the warm-up.
  ok(quarters[3] <= quarters[1] * MOST_GROWTH, 'Memory is not level.');
}

console.log(`${cpus().length} cores (${cpus()[0].model}), Node ${process.version}, ${SECONDS} s`);
await scoped(async () => {
  const system = await startSystem();
  const clients = new Clients(system.url);
  const over = new AbortController();
  const tasks = ['write', 'write', 'write', 'readBack', 'readBack', 'readAsUser', 'readAsUser', 'changeDatasets'];
  const load = tasks.map(async (task) => {
    while (!over.signal.aborted) await clients[task]();
  });
  const disturbing = disturb(system, over.signal);
  // Nothing may still be restarting when a failed check ends the run.
  const { struck, megabytes } = await Promise.race([disturbing, ...load]).finally(() => {
    over.abort();
    return Promise.allSettled([disturbing, ...load]);
  });
  await Promise.all(load);

  printTable(
    'Faults',
    [...struck].map(([fault, times]) => ({ fault, times })),
  );
  printTable(
    'Requests',
    [...clients.outcomes].map(([kind, counts]) => ({ kind, ...counts })),
  );
  for (const [kind, counts] of clients.outcomes) ok(counts.ok > 0, `No ${kind} succeeded.`);
  await checkWrites(system, clients);
  await checkDatasets(clients);
  checkMemory(megabytes);
});
