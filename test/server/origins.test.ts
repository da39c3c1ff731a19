import { describe, expect, test } from 'vitest';
import { bearer } from '../support/index.ts';
import { ADMIN_SECRET, get, LANES, notesDatabase, post, send, serve } from './fixture.ts';

const APP = 'https://app.example';
const OTHER = 'https://other.example';
const QUERY = '{ notes { id } }';

const database = await notesDatabase();
const plain = await serve(database);
const listing = await serve(database, { cors: { origins: [APP] }, allowedHosts: ['Gateway.Example'] });

const preflight = (url, origin) =>
  send(url, { method: 'OPTIONS', headers: { origin, 'access-control-request-headers': 'authorization,x-app' } });

test('no origin is allowed until it is listed', async () => {
  for (const answer of [await preflight(plain.url, APP), await preflight(listing.url, OTHER)]) {
    expect(answer).toMatchObject({ status: 403, error: { message: expect.stringContaining('cors.origins') } });
    expect(answer.headers).not.toHaveProperty('access-control-allow-origin');
  }
  expect(await preflight(listing.url, APP)).toMatchObject({
    status: 204,
    headers: { 'access-control-allow-origin': APP, 'access-control-allow-headers': 'authorization,x-app' },
  });
});

test.each(['application/x-www-form-urlencoded', 'text/plain', 'multipart/form-data; boundary=x'])(
  "another site's form of type %s writes nothing",
  async (type) => {
    const body = String(new URLSearchParams({ query: 'mutation { delete_notes(all: true) { affected_rows } }' }));
    expect((await send(plain.url, { headers: { origin: OTHER, 'content-type': type }, body })).status).toBe(403);
    expect(await database.query('select from notes')).toHaveLength(2);
  },
);

describe.each(LANES)('by %s', (_, ask) => {
  test.each([
    [{ origin: OTHER }],
    [{ origin: 'null' }],
    [{ origin: 'http://127.0.0.1:1' }],
    [{ 'sec-fetch-site': 'cross-site' }],
    [{ 'sec-fetch-site': 'same-site' }],
    [{ host: 'rebound.example' }],
    [{ host: 'localhost.rebound.example:4000', 'sec-fetch-site': 'same-origin' }],
  ])('%j is refused', async (headers) => {
    expect(await ask(plain.url, QUERY, headers)).toMatchObject({ status: 403, code: 'access-denied' });
  });

  test.each([
    [{ origin: plain.origin }],
    [{ origin: 'https://behind-a-proxy.example', 'sec-fetch-site': 'same-origin' }],
    [{ host: 'localhost:4000' }],
    [{ host: '[::1]:4000' }],
  ])('%j is served', async (headers) => {
    expect((await ask(plain.url, QUERY, headers)).json.data.notes).toHaveLength(2);
  });

  test('a listed origin reads answers and errors', async () => {
    for (const query of [QUERY, '{']) {
      const { headers } = await ask(listing.url, query, { origin: APP, 'sec-fetch-site': 'cross-site' });
      expect(headers).toMatchObject({ 'access-control-allow-origin': APP, vary: 'origin' });
    }
  });
});

test('the Host check also covers metrics and GraphiQL, but not health', async () => {
  const status = async (path) =>
    (await get(plain.origin + path, undefined, { host: 'x.example', accept: 'text/html' })).status;
  expect([await status('/metrics'), await status('/graphql'), await status('/healthz')]).toEqual([403, 403, 200]);
});

test('a listed host is served, and any host once there is auth', async () => {
  expect((await post(listing.url, QUERY, { host: 'gateway.example' })).status).toBe(200);
  const { url } = await serve(database, { auth: { adminSecret: ADMIN_SECRET } });
  expect((await post(url, QUERY, { host: 'any.example', ...bearer(ADMIN_SECRET) })).status).toBe(200);
});
