import { expect, test, vi } from 'vitest';
import { freePort } from '../../src/demo/free-port.ts';
import { get, post } from '../server/fixture.ts';
import { createDatabase, spawnCli, tempDir } from '../support/index.ts';

const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 100 });

const database = await createDatabase(
  "create table item (id int primary key, n text); insert into item values (1, '10')",
);
const folder = tempDir({ 'words.csv': 'word\none\ntwo\n' });
const port = String(await freePort());
const cli = spawnCli(['serve', database.url, folder, '--port', port, '--workers', '2', '--log-level', 'debug']);
const url = await cli.url();

const logged = () => (cli.stderr.match(/^\{.*\}$/gm) ?? []).map((line) => JSON.parse(line));
const workers = () => logged().flatMap(({ msg, worker }) => (msg === 'worker ready' ? [worker] : []));

/** What each of the two workers answers. A new connection goes to the one that has waited longest. */
async function askBoth(query) {
  const answers = new Map();
  while (answers.size < 2) {
    const { headers, json, code } = await post(url, query);
    const line = await vi.waitUntil(
      () => logged().find(({ requestId }) => requestId === headers['x-request-id']),
      10_000,
    );
    if (!answers.has(line.pid)) answers.set(line.pid, code ?? json.data);
  }
  return [...answers.values()];
}

const twice = (value) => [value, value];
const cast = (type, more = '') =>
  post(
    url,
    `mutation { cast_table(table: "item", as: "typed", columns: [{name: "n", type: "${type}"}] ${more}) { row_count } }`,
  );

test('both read the same files', async () => {
  expect(await askBoth('{ words_aggregate { aggregate { count } } }')).toEqual(
    twice({ words_aggregate: { aggregate: { count: 2 } } }),
  );
});

test('of two that race for a name one wins, and its dataset is on both at once', async () => {
  const raced = await Promise.all([cast('Int'), cast('Int')]);
  expect(raced.map(({ code }) => code).sort()).toEqual(['already-exists', undefined]);
  expect(await askBoth('{ typed { n } }')).toEqual(twice({ typed: [{ n: 10 }] }));
});

test('a replacement, and a write to its input, reach both', async () => {
  await cast('BigInt', 'replace: true');
  await eventually(async () => expect(await askBoth('{ typed { n } }')).toEqual(twice({ typed: [{ n: '10' }] })));
  await post(url, 'mutation { update_item(all: true, _set: {n: "11"}) { affected_rows } }');
  await eventually(async () => expect(await askBoth('{ typed { n } }')).toEqual(twice({ typed: [{ n: '11' }] })));
});

test('counts and histograms are summed, and a source is up once', async () => {
  const read = async () => {
    const { text } = await get(url.replace('graphql', 'metrics'));
    const figure = (name) => Number(new RegExp(`^${name} (\\S+)$`, 'm').exec(text)[1]);
    const names = ['sluice_requests_total\\{code="ok"\\}', 'sluice_request_duration_seconds_count'];
    return { counts: names.map(figure), up: figure(`sluice_source_up\\{source="${database.name}"\\}`) };
  };
  const before = await read();
  for (let turn = 0; turn < 6; turn++) await post(url, '{ item { id } }');
  expect(await read()).toEqual({ counts: before.counts.map((count) => count + 6), up: 1 });
});

test('a worker that takes the place of a dead one has the datasets, and sees a drop', async () => {
  process.kill(workers()[0], 'SIGKILL');
  await eventually(() => expect(workers()).toHaveLength(3));
  expect(await askBoth('{ typed { n } }')).toEqual(twice({ typed: [{ n: '11' }] }));
  await post(url, 'mutation { drop_dataset(name: "typed") }');
  await eventually(async () => expect(await askBoth('{ typed { n } }')).toEqual(twice('validation-failed')));
});

test('the port is served again after every worker has died', async () => {
  for (const pid of workers().slice(1)) process.kill(pid, 'SIGKILL');
  await eventually(() => expect(workers()).toHaveLength(5));
  expect(await askBoth('{ item { id } }')).toEqual(twice({ item: [{ id: 1 }] }));
});

test('no worker outlives a primary that is killed', async () => {
  // The workers hold the same pipes, so these close only when all have gone.
  expect((await cli.stop('SIGKILL')).signal).toBe('SIGKILL');
  await expect(get(url)).rejects.toThrow('ECONNREFUSED');
});
