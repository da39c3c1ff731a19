import { describe, expect, test } from 'vitest';
import { createBucket, createDatabase, startGateway, startHttpProxy, startPostgres } from '../support/index.ts';

const POLL = { timeout: 20_000 };
const HOSTS = "create table hosts (id int primary key, name text); insert into hosts values (1, 'a')";
const relations = [{ table: 'flows', name: 'host', target: 'hosts', columns: { host_id: 'id' }, reverse: 'flows' }];
const FROM_POSTGRES = '{ hosts { name flows { size } } }';
const FROM_FILES = '{ flows { size host { name } } }';
const WHOLE = {
  [FROM_POSTGRES]: { data: { hosts: [{ name: 'a', flows: [{ size: 7 }] }] } },
  [FROM_FILES]: { data: { flows: [{ size: 7, host: { name: 'a' } }] } },
};

async function lake(settings = {}) {
  const bucket = await createBucket();
  await bucket.put('flows.csv', 'host_id,size\n1,7\n');
  const s3 = await startHttpProxy(bucket.source.endpoint);
  return { bucket, s3, source: { ...bucket.source, endpoint: s3.url, ...settings } };
}

const outcome = async (gateway, query) => {
  const { data, errors } = await gateway.request(query);
  return { data, codes: errors?.map(({ extensions }) => extensions.code) };
};
const UNAVAILABLE = ['source-unavailable'];

async function untilWhole(gateway) {
  for (const [query, answer] of Object.entries(WHOLE))
    await expect.poll(() => gateway.request(query), POLL).toEqual(answer);
  await expect.poll(async () => (await fetch(`${gateway.origin}/readyz`)).status, POLL).toBe(200);
  expect(gateway.logs.filter(({ level }) => level === 'error')).toEqual([]);
}

describe('Postgres', async () => {
  const server = await startPostgres({ sql: `${HOSTS}; create view slow as select 1 as id from pg_sleep(50)` });
  const start = async () =>
    startGateway({ sources: { db: { url: server.url }, lake: (await lake()).source }, relations });

  test.each(['fast', 'immediate'])('that stops (%s) costs only its own fields, until it is back', async (mode) => {
    const gateway = await start();
    await untilWhole(gateway);
    const running = outcome(gateway, '{ slow { id } }');
    await expect
      .poll(() => server.query("select from pg_stat_activity where wait_event = 'PgSleep'"), POLL)
      .toHaveLength(1);
    await server.stop(mode);
    expect(await running).toEqual({ data: null, codes: UNAVAILABLE });
    expect(await outcome(gateway, 'mutation { delete_hosts_by_pk(id: 1) { id } }')).toEqual({
      data: null,
      codes: UNAVAILABLE,
    });
    expect(await outcome(gateway, FROM_FILES)).toEqual({
      data: { flows: [{ size: 7, host: null }] },
      codes: UNAVAILABLE,
    });
    // A filter that cannot be worked out must not pass for one that nothing matches.
    expect(await outcome(gateway, '{ flows(where: {_not: {host: {}}}) { size } }')).toEqual({
      data: null,
      codes: UNAVAILABLE,
    });
    await server.start();
    await untilWhole(gateway);
  });

  test('that is down at start-up joins, with its relations', async () => {
    await server.stop();
    const gateway = await start();
    expect(await gateway.data('{ flows { size } }')).toEqual({ flows: [{ size: 7 }] });
    for (const query of Object.keys(WHOLE)) expect((await outcome(gateway, query)).codes).toEqual(UNAVAILABLE);
    await server.start();
    await untilWhole(gateway);
  });
});

describe('S3', async () => {
  const db = await createDatabase(HOSTS);
  const start = (source, limits = {}) =>
    startGateway({ sources: { db: { url: db.url }, lake: source }, relations, limits });
  const PARTIAL = { data: { hosts: [{ name: 'a', flows: null }] }, codes: UNAVAILABLE };

  test.each([
    ['answers 500', { status: 500 }],
    ['drops connections', 'drop'],
    ['answers with a page of its proxy', { status: 200, body: '<html><body>Sign in</body></html>' }],
  ])('that %s costs only its own fields, until it is back', async (_, fault) => {
    const { bucket, s3, source } = await lake({ refresh: 0, sampleBytes: 17 });
    await bucket.put('flows.csv', 'host_id,size\n1,7\n\n\n');
    const gateway = await start(source);
    s3.fault = () => fault;
    expect(await outcome(gateway, FROM_POSTGRES)).toEqual(PARTIAL);
    expect(await gateway.data('{ hosts { name } }')).toEqual({ hosts: [{ name: 'a' }] });
    s3.fault = undefined;
    await untilWhole(gateway);
  });

  test('that stalls holds up only the requests that need it, and no longer than their limit', async () => {
    const { s3, source } = await lake({ refresh: 0 });
    const gateway = await start(source, { timeoutSeconds: 2 });
    s3.fault = () => 'stall';
    const waiting = outcome(gateway, FROM_FILES);
    expect(await Promise.race([waiting, gateway.data('{ hosts { name } }')])).toEqual({ hosts: [{ name: 'a' }] });
    expect((await waiting).codes).toEqual(['timeout']);
    s3.fault = undefined;
    s3.drop();
    await untilWhole(gateway);
  });

  test('that is down at start-up joins, with its relations', async () => {
    const { s3, source } = await lake();
    s3.fault = () => 'drop';
    const gateway = await start(source);
    expect(await gateway.data('{ hosts { name } }')).toEqual({ hosts: [{ name: 'a' }] });
    expect((await outcome(gateway, FROM_FILES)).codes).toEqual(UNAVAILABLE);
    s3.fault = undefined;
    await untilWhole(gateway);
  });
});
