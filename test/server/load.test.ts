import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { startGateway, startTcpProxy } from '../support/index.ts';
import { get, LANES, notesDatabase, post, send, serve } from './fixture.ts';

const GATED = '{ gated { id } }';
const PASSED = { data: { gated: [{ id: 1 }] } };
const JSON_TYPE = { 'content-type': 'application/json' };

const database = await notesDatabase();
afterEach(database.open);

const metrics = async ({ origin }) => (await get(`${origin}/metrics`)).text.split('\n');
const untilMetric = (gateway, line) => vi.waitFor(async () => expect(await metrics(gateway)).toContain(line), 20_000);

describe('bodyBytes', async () => {
  const { url } = await serve(database, { limits: { bodyBytes: 1000 } });
  const body = (size) => '{"query":"{ __typename }"}'.padEnd(size);

  test('lets a body of just that size through', async () => {
    expect((await send(url, { headers: JSON_TYPE, body: body(1000) })).status).toBe(200);
  });

  test.each([
    ['with a length', JSON_TYPE, body(1001)],
    ['in chunks', JSON_TYPE, [body(600), ' '.repeat(401)]],
    ['in the general lane', { 'content-type': 'application/graphql' }, body(1001)],
  ])('refuses one byte more, %s', async (_, headers, body) => {
    const { status, error } = await send(url, { headers, body });
    expect([status, error.extensions]).toEqual([413, { code: 'limit-exceeded', limit: 'bodyBytes' }]);
  });

  test('answers a client that is still sending megabytes', async () => {
    expect((await fetch(url, { method: 'POST', headers: JSON_TYPE, body: body(20_000_000) })).status).toBe(413);
  });
});

test('variables nested a million deep are refused by name', async () => {
  const { url } = await serve(database);
  const nested = `${'['.repeat(1e6)}9007199254740993${']'.repeat(1e6)}`;
  const { error } = await send(url, {
    headers: JSON_TYPE,
    body: `{"query":"{ __typename }","variables":{"a":${nested}}}`,
  });
  expect(error.extensions).toEqual({ code: 'limit-exceeded', limit: 'depth' });
});

test('a body that never ends times out, and holds up nobody', async () => {
  const { url } = await serve(database, { limits: { timeoutSeconds: 1, concurrency: 1, queue: 0 } });
  const stalled = httpRequest(url, { method: 'POST', headers: JSON_TYPE });
  const answered = once(stalled, 'response');
  stalled.write('{"query":');
  expect((await post(url, '{ __typename }')).status).toBe(200);
  const [response] = await answered;
  expect(String((await response.toArray())[0])).toContain('"code":"timeout"');
  stalled.destroy();
});

test('large bodies share a bounded budget, which small ones do not need', async () => {
  const gateway = await serve(database, { limits: { concurrency: 10 } });
  const large = () =>
    send(gateway.url, {
      headers: { ...JSON_TYPE, connection: 'keep-alive' },
      body: JSON.stringify({ query: GATED }).padEnd(15_000_000),
    });
  await database.shut();
  const held = [large(), large(), large(), large()];
  await database.untilWaiting(4);
  expect(await large()).toMatchObject({ status: 503, headers: { 'retry-after': '1' } });
  expect((await post(gateway.url, '{ __typename }')).status).toBe(200);
  await database.open();
  await Promise.all(held);
  expect((await large()).json).toEqual(PASSED);
});

describe.each(LANES)('by %s', (_, ask) => {
  test('a time-out ends the work in Postgres', async () => {
    const { url } = await serve(database, { limits: { timeoutSeconds: 0.5 } });
    await database.shut();
    expect((await ask(url, GATED)).code).toBe('timeout');
    await database.untilWaiting(0);
  });

  test('a client that hangs up ends the work in Postgres', async () => {
    const gateway = await serve(database, { limits: { timeoutSeconds: 600 } });
    await database.shut();
    const client = new AbortController();
    const asked = ask(gateway.url, GATED, {}, { signal: client.signal }).catch(() => {});
    await database.untilWaiting(1);
    client.abort();
    await asked;
    await database.untilWaiting(0);
    await untilMetric(gateway, 'sluice_requests_total{code="cancelled"} 1');
  });

  test('under overload some wait, the rest get 503, and all recovers', async () => {
    const gateway = await serve(database, { limits: { concurrency: 2, queue: 2 } });
    await database.shut();
    const accepted = [ask(gateway.url, GATED), ask(gateway.url, GATED)];
    await database.untilWaiting(2);
    const impatient = new AbortController();
    ask(gateway.url, GATED, {}, { signal: impatient.signal }).catch(() => {});
    accepted.push(ask(gateway.url, GATED));
    await untilMetric(gateway, 'sluice_requests_waiting 2');

    expect(await ask(gateway.url, GATED)).toMatchObject({
      status: 503,
      headers: { 'retry-after': '1' },
      error: { extensions: { code: 'limit-exceeded', limit: 'queue' } },
    });
    expect((await get(`${gateway.origin}/healthz`)).status).toBe(200);
    impatient.abort();
    await untilMetric(gateway, 'sluice_requests_waiting 1');

    await database.open();
    expect((await Promise.all(accepted)).map(({ json }) => json)).toEqual([PASSED, PASSED, PASSED]);
    expect(await metrics(gateway)).toContain('sluice_requests_running 0');
  });
});

test('metrics count requests by outcome, and statements by source', async () => {
  const gateway = await serve(database);
  const statements = async () =>
    Number(
      (await metrics(gateway)).find((line) => line.startsWith('sluice_statements_total{source="db"}')).split(' ')[1],
    );
  const before = await statements();
  for (const [, ask] of LANES) for (const query of ['{ notes { id } }', '{']) await ask(gateway.url, query);
  expect(await statements()).toBe(before + 2);
  expect(await metrics(gateway)).toEqual(
    expect.arrayContaining([
      'sluice_requests_total{code="ok"} 2',
      'sluice_requests_total{code="parse-failed"} 2',
      'sluice_request_duration_seconds_count 4',
      'sluice_pool_connections{source="db",state="waiting"} 0',
      'sluice_source_up{source="db"} 1',
    ]),
  );
});

test('readiness follows the sources, and health does not', async () => {
  const proxy = await startTcpProxy(database.url);
  const { origin } = await startGateway({ sources: { db: { url: proxy.url } } });
  const untilReady = (status) =>
    vi.waitFor(async () => expect((await get(`${origin}/readyz`)).status).toBe(status), 20_000);
  await untilReady(200);
  proxy.down();
  await untilReady(503);
  expect((await get(`${origin}/healthz`)).status).toBe(200);
  proxy.up();
  await untilReady(200);
});

test('closing lets a large answer reach a slow reader', async () => {
  await database.query("create view large as select repeat('x', 20000000) as text");
  const gateway = await serve(database);
  const request = httpRequest(`${gateway.url}?query={large{text}}`).end();
  const [response] = await once(request, 'response');
  const closed = gateway.close();
  await vi.waitFor(() => expect(get(`${gateway.origin}/healthz`)).rejects.toThrow(), 20_000);
  expect(JSON.parse(Buffer.concat(await response.toArray())).data.large[0].text).toHaveLength(20_000_000);
  await closed;
});
