import { auditServer } from 'graphql-http';
import { describe, expect, test } from 'vitest';
import { get, LANES, notesDatabase, post, send, serve } from './fixture.ts';

const database = await notesDatabase();
const { url, origin, logs } = await serve(database);
const JSON_TYPE = { 'content-type': 'application/json' };

test('the GraphQL over HTTP audit passes whole', async () => {
  const results = await auditServer({ url });
  expect(results.length).toBeGreaterThan(50);
  expect(results.filter(({ status }) => status !== 'ok').map(({ name, reason }) => `${name}: ${reason}`)).toEqual([]);
});

describe('no digit is lost, in or out', () => {
  const query = 'query ($j: JSON!) { notes(where: { extra: { _contains: $j } }) { extra } }';
  const variables = (n) => `{"j":{"n":${n}}}`;
  const form = (n) => String(new URLSearchParams({ query, variables: variables(n) }));
  const FORM_TYPE = { 'content-type': 'application/x-www-form-urlencoded' };
  test.each([
    ['JSON', (n) => send(url, { headers: JSON_TYPE, body: `{"query":"${query}","variables":${variables(n)}}` })],
    ['GET', (n) => get(`${url}?${form(n)}`)],
    ['a form', (n) => send(url, { headers: FORM_TYPE, body: form(n) })],
  ])('by %s', async (_, ask) => {
    expect((await ask('12345678901234567890.1')).text).toBe(
      '{"data":{"notes":[{"extra":{"n":12345678901234567890.10}}]}}',
    );
    expect((await ask('12345678901234567890.2')).text).toBe('{"data":{"notes":[]}}');
  });
});

test('a bare document is a request', async () => {
  const headers = { 'content-type': 'application/graphql; charset=utf-8' };
  expect((await send(url, { headers, body: '{ __typename }' })).json).toEqual({ data: { __typename: 'Query' } });
});

test('a character split between two chunks arrives whole', async () => {
  const bytes = Buffer.from(
    JSON.stringify({ query: '{ _table(name: "é") { name } _check_query(query: "{ é }") { errors } }' }),
  );
  const cut = bytes.lastIndexOf(0xc3) + 1;
  const { text } = await send(url, { headers: JSON_TYPE, body: [bytes.subarray(0, cut), bytes.subarray(cut)] });
  expect(text).toContain('U+00E9');
});

test('a mutation by GET is refused and changes nothing', async () => {
  const { status, headers, error } = await get(url, 'mutation { delete_notes(all: true) { affected_rows } }');
  expect([status, headers.allow, error.extensions]).toEqual([405, 'POST', { code: 'validation-failed' }]);
  expect(await database.query('select from notes')).toHaveLength(2);
});

test.each([
  ['broken JSON', { headers: JSON_TYPE, body: '{"query": ' }, 400, 'parse-failed'],
  ['Latin-1', { headers: JSON_TYPE, body: Buffer.from('{"query":"{ a } #ü"}', 'latin1') }, 400, 'parse-failed'],
  ['a batch', { headers: JSON_TYPE, body: '[{"query":"{ __typename }"}]' }, 400, 'validation-failed'],
  [
    'a number as variables',
    { headers: JSON_TYPE, body: '{"query":"{a}","variables":1e999}' },
    400,
    'validation-failed',
  ],
  ['plain text', { headers: { 'content-type': 'text/plain' }, body: '{}' }, 415, 'parse-failed'],
  ['gzip', { headers: { ...JSON_TYPE, 'content-encoding': 'gzip' }, body: '{}' }, 415, 'parse-failed'],
  ['PUT', { method: 'PUT' }, 405, 'validation-failed'],
  ['GET without a query', { method: 'GET' }, 400, 'validation-failed'],
])('%s gets a status and a code', async (_, request, status, code) => {
  expect(await send(url, request)).toMatchObject({ status, code });
});

test('JSON sent as a form, as curl does by default, gets the remedy', async () => {
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  const { error } = await send(url, { headers, body: '{"query":"{ __typename }"}' });
  expect(error.message).toContain('Content-Type: application/json');
});

test('both lanes report a fault alike', async () => {
  const [short, general] = await Promise.all(LANES.map(([, ask]) => ask(url, '{ notes { bdy } }')));
  expect(short.error).toMatchObject({
    locations: [{ line: 1, column: 11 }],
    extensions: { code: 'validation-failed' },
  });
  expect([general.status, general.text]).toEqual([short.status, short.text]);
});

test('a browser gets GraphiQL, which loads nothing from elsewhere and cannot be framed', async () => {
  const { status, headers, text } = await get(url, undefined, {
    accept: 'text/html,*/*',
    'sec-fetch-site': 'cross-site',
  });
  expect([status, headers['content-security-policy']]).toEqual([200, "frame-ancestors 'none'"]);
  expect(text).toContain('renderYogaGraphiQL');
  expect(text.slice(0, text.indexOf('<script>'))).not.toMatch(/(src|href)="(https?:)?\/\//);
});

test('an unknown route is not found', async () => {
  expect(await get(`${origin}/nothing`)).toMatchObject({ status: 404, code: 'not-found' });
});

describe('request ids', () => {
  test("a client's own comes back, and marks the log", async () => {
    const { headers } = await post(url, '{ nothing }', { 'x-request-id': 'trace-1' });
    expect(headers['x-request-id']).toBe('trace-1');
    expect(logs.at(-1)).toMatchObject({
      level: 'info',
      requestId: 'trace-1',
      role: 'admin',
      code: 'validation-failed',
    });
  });

  test('others get distinct ones, and a success is logged at debug only', async () => {
    const answers = [await post(url, '{ __typename }'), await post(url, '{ __typename }', { 'x-request-id': 'a "b"' })];
    const ids = answers.map(({ headers }) => headers['x-request-id']);
    expect(new Set([...ids, 'a "b"']).size).toBe(3);
    expect(logs.slice(-2)).toMatchObject(ids.map((requestId) => ({ level: 'debug', requestId, code: 'ok' })));
  });
});
