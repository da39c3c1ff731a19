import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { post } from '../server/fixture.ts';
import { startGateway, tempDir, writeParquet } from '../support/index.ts';

// test/server/load.test.ts does the same for Postgres.

const lake = tempDir();
await writeParquet(join(lake, 'texts.parquet'), "select repeat('ab', 20) || range as body from range(500000)");

/** Takes the engine minutes. */
const patterns = Array.from({ length: 1000 }, (_, index) => `{body: {_regex: "[ab]+c${index}"}}`);
const SLOW = `{ texts_aggregate(where: {_or: [${patterns}]}) { aggregate { count } } }`;
const QUICK = '{ texts_aggregate { aggregate { count } } }';
const POLL = { timeout: 10_000 };

/** The engine runs in this process, so its work shows in the process's own CPU time. */
async function isWorking() {
  const before = process.cpuUsage();
  await sleep(300);
  return process.cpuUsage(before).user > 20_000;
}

async function start(timeoutSeconds) {
  const gateway = await startGateway({ sources: { lake: { url: lake } }, limits: { timeoutSeconds } });
  await gateway.data('{ texts(limit: 1) { body } }');
  await expect.poll(isWorking, POLL).toBe(false);
  return gateway;
}

describe('the embedded engine stops working', () => {
  test('after a time-out', async () => {
    const gateway = await start(2);
    expect((await post(gateway.url, SLOW)).code).toBe('timeout');
    await expect.poll(isWorking, POLL).toBe(false);
    expect((await gateway.data(QUICK)).texts_aggregate.aggregate.count).toBe(500_000);
  });

  test('when its clients hang up, those that wait for it included', async () => {
    const gateway = await start(600);
    const client = new AbortController();
    const asked = Array.from({ length: 5 }, () =>
      post(gateway.url, SLOW, {}, { signal: client.signal }).catch(() => 'left'),
    );
    await sleep(1000);
    expect(await isWorking()).toBe(true);
    client.abort();
    expect(new Set(await Promise.all(asked))).toEqual(new Set(['left']));
    await expect.poll(isWorking, POLL).toBe(false);
    expect((await gateway.data(QUICK)).texts_aggregate.aggregate.count).toBe(500_000);
  });
});
