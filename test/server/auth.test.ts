import { once } from 'node:events';
import { createServer } from 'node:http';
import { CompactSign, exportJWK, exportSPKI, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { bearer, cleanUp } from '../support/index.ts';
import { ADMIN_SECRET, get, LANES, notesDatabase, post, serve } from './fixture.ts';

const SECRET = 'a shared secret of thirty-two bytes or more';
const NOTES = '{ notes(order_by: { body: asc }) { body } }';
const bytes = (text) => new TextEncoder().encode(text);
const now = () => Math.floor(Date.now() / 1000);

const database = await notesDatabase();
const roles = {
  owner: { notes: { select: { columns: ['body'], filter: { owner: { _eq: { claim: 'user' } } } } } },
  public: { notes: { select: { columns: ['body'], filter: { body: { _eq: 'even' } } } } },
};
const sign = (claims, key = bytes(SECRET), header = { alg: 'HS256' }) =>
  new SignJWT(claims).setProtectedHeader(header).sign(key);
const bodies = ({ json }) => json.data?.notes.map(({ body }) => body) ?? json;

/** Moves the wall clock alone, which is the one that tokens and keys age by. */
const skipSeconds = (seconds) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + seconds * 1000 });
afterEach(() => vi.useRealTimers());

describe.each(LANES)('by %s', async (_, ask) => {
  const jwt = { secret: SECRET, issuer: 'issuer', audience: 'sluice', algorithms: ['HS256'] };
  const { url, logs } = await serve(database, { roles, auth: { adminSecret: ADMIN_SECRET, jwt } });
  const good = { role: 'owner', user: '9007199254740993', iss: 'issuer', aud: 'sluice', exp: now() + 3600 };

  test('the admin secret reads everything', async () => {
    expect(bodies(await ask(url, NOTES, bearer(ADMIN_SECRET)))).toEqual(['even', 'odd']);
  });

  test.each([[{}], [{ authorization: `Basic ${ADMIN_SECRET}` }], [{ authorization: 'Bearer' }]])(
    'a request with %j is asked for a token',
    async (headers) => {
      const answer = await ask(url, NOTES, headers);
      expect(answer).toMatchObject({ status: 401, code: 'access-denied', headers: { 'www-authenticate': 'Bearer' } });
    },
  );

  test('each token reads its own rows, whoever asked before', async () => {
    const tokens = [await sign(good), await sign({ ...good, user: '9007199254740992' })];
    const answers = await Promise.all([...tokens, ...tokens].map((token) => ask(url, NOTES, bearer(token))));
    expect(answers.map(bodies)).toEqual([['odd'], ['even'], ['odd'], ['even']]);
  });

  test('a claim that is a large number is exact', async () => {
    const payload = JSON.stringify(good).replace('"9007199254740993"', '9007199254740993');
    const token = await new CompactSign(bytes(payload)).setProtectedHeader({ alg: 'HS256' }).sign(bytes(SECRET));
    expect(bodies(await ask(url, NOTES, bearer(token)))).toEqual(['odd']);
  });

  test.each([
    ['expired', () => sign({ ...good, exp: now() - 1 }), 'expired'],
    ['not yet valid', () => sign({ ...good, nbf: now() + 60 }), 'not valid yet'],
    ['of another issuer', () => sign({ ...good, iss: 'other' }), '"iss"'],
    ['without an audience', () => sign({ ...good, aud: undefined }), '"aud"'],
    ['signed with another secret', () => sign(good, bytes(`${SECRET}!`)), 'signature'],
    ['of an algorithm not listed', () => sign(good, bytes(SECRET), { alg: 'HS512' }), 'algorithm'],
    ['unsigned', () => new UnsecuredJWT(good).encode(), 'algorithm'],
    ['nearly the admin secret', () => ADMIN_SECRET.slice(0, -1), 'well-formed'],
  ])('a token that is %s is refused, and stays out of the log', async (_, make, reason) => {
    const token = await make();
    const answer = await ask(url, NOTES, bearer(token));
    expect(answer).toMatchObject({
      status: 401,
      code: 'invalid-jwt',
      error: { message: expect.stringContaining(reason) },
    });
    expect(answer.text + JSON.stringify(logs)).not.toContain(token);
  });

  test.each([[undefined], ['stranger'], ['constructor'], [['admin']]])('the role %j is denied', async (role) => {
    const answer = await ask(url, NOTES, bearer(await sign({ ...good, role })));
    expect(answer).toMatchObject({ status: 403, code: 'access-denied' });
  });

  test('a token that was accepted still expires on time', async () => {
    const headers = bearer(await sign({ ...good, exp: now() + 30 }));
    expect(bodies(await ask(url, NOTES, headers))).toEqual(['odd']);
    skipSeconds(31);
    expect((await ask(url, NOTES, headers)).code).toBe('invalid-jwt');
  });
});

test('the anonymous role is for no token, never for a wrong one', async () => {
  const { url } = await serve(database, { roles, auth: { adminSecret: ADMIN_SECRET, anonymousRole: 'public' } });
  expect(bodies(await post(url, NOTES))).toEqual(['even']);
  expect(await post(url, NOTES, bearer('wrong'))).toMatchObject({ status: 401, code: 'access-denied' });
});

test.each([
  ['app.role', { app: { role: 'public' } }],
  ['https://example.com/role', { 'https://example.com/role': 'public' }],
])('the role may be in the claim %s', async (roleClaim, claims) => {
  const { url } = await serve(database, { roles, auth: { jwt: { secret: SECRET, roleClaim } } });
  expect(bodies(await post(url, NOTES, bearer(await sign({ ...claims, role: 'admin' }))))).toEqual(['even']);
});

test('only the admin reads metrics, and anyone the health routes', async () => {
  const auth = { adminSecret: ADMIN_SECRET, jwt: { secret: SECRET }, anonymousRole: 'public' };
  const { origin } = await serve(database, { roles, auth });
  const status = async (path, headers?) => (await get(origin + path, undefined, headers)).status;
  expect(await status('/metrics')).toBe(403);
  expect(await status('/metrics', bearer(await sign({ role: 'owner' })))).toBe(403);
  expect(await status('/metrics', bearer(ADMIN_SECRET))).toBe(200);
  expect([await status('/healthz'), await status('/readyz')]).toEqual([200, 200]);
});

describe('with published keys', async () => {
  const makeKey = async (alg, kid) => {
    const { publicKey, privateKey } = await generateKeyPair(alg);
    const token = (header = { kid }) => sign({ role: 'public' }, privateKey, { alg, ...header });
    return { publicKey, jwk: { ...(await exportJWK(publicKey)), kid }, token };
  };
  const [first, second, third] = await Promise.all([
    makeKey('RS256', 'a'),
    makeKey('ES256', 'b'),
    makeKey('ES256', 'c'),
  ]);

  async function start(...keys) {
    const issuer = { keys, status: 200, fetches: 0 };
    const server = createServer((_, response) => {
      issuer.fetches++;
      response.writeHead(issuer.status).end(JSON.stringify({ keys: issuer.keys.map(({ jwk }) => jwk) }));
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    cleanUp(() => server.close().closeAllConnections());
    const jwksUrl = `http://127.0.0.1:${server.address().port}/keys`;
    const { url } = await serve(database, { roles, auth: { jwt: { jwksUrl } } });
    return { issuer, outcome: async (token) => (await post(url, NOTES, bearer(token))).code ?? 'ok' };
  }

  test('a new key is picked up, and a withdrawn one stops working', async () => {
    const { issuer, outcome } = await start(first);
    const old = await first.token();
    expect(await outcome(old)).toBe('ok');
    issuer.keys = [second];
    skipSeconds(2);
    expect(await outcome(await second.token())).toBe('ok');
    skipSeconds(61);
    expect(await outcome(old)).toBe('invalid-jwt');
  });

  test('unknown keys do not flood the issuer', async () => {
    const { issuer, outcome } = await start(first);
    skipSeconds(0);
    for (let kid = 0; kid < 5; kid++) expect(await outcome(await second.token({ kid: `k${kid}` }))).toBe('invalid-jwt');
    expect(issuer.fetches).toBe(1);
  });

  test('a token without a key id may be of any key', async () => {
    const { outcome } = await start(second, third);
    expect(await outcome(await third.token({}))).toBe('ok');
  });

  test('a public key does not serve as a shared secret', async () => {
    const { outcome } = await start(first);
    const token = await sign({ role: 'admin' }, bytes(await exportSPKI(first.publicKey)), { alg: 'HS256', kid: 'a' });
    expect(await outcome(token)).toBe('invalid-jwt');
  });

  test("an issuer that is down is not the token's fault, and passes", async () => {
    const { issuer, outcome } = await start(first);
    issuer.status = 500;
    expect(await outcome(await first.token())).toBe('source-unavailable');
    issuer.status = 200;
    expect(await outcome(await first.token())).toBe('ok');
  });
});
