import { describe, expect, test } from 'vitest';
import { withDeadline } from '../../src/base/deadline.ts';
import { columnOf, scanOf } from '../../src/plan/query.ts';
import { createDatabase, errorOf, startGateway, startTcpProxy } from '../support/index.ts';
import { serve } from './serve.ts';

const TABLES = `create table t (id int primary key, n int); insert into t values (1, 0), (2, 0);
  create view slow as select 1 as id from pg_sleep(50);`;
const OURS = "from pg_stat_activity where datname = current_database() and application_name = 'sluice'";
const running = (db) => async () => (await db.query(`select pid ${OURS} and state <> 'idle'`)).length;
const POLL = { timeout: 10_000 };

describe('work that nobody waits for is cancelled', () => {
  test('after a time-out', async () => {
    const { db, gateway } = await serve(TABLES, { poolSize: 1 }, { limits: { timeoutSeconds: 1 } });
    expect((await errorOf(gateway, '{ slow { id } }')).code).toBe('timeout');
    await expect.poll(running(db), POLL).toBe(0);
    expect(await gateway.data('{ t_by_pk(id: 1) { n } }')).toEqual({ t_by_pk: { n: 0 } });
  });

  test('when the client hangs up, and its writes are undone', async () => {
    const { db, url } = await serve(TABLES);
    await db.query('begin; select from t where id = 2 for update');
    const controller = new AbortController();
    const query =
      'mutation { a: update_t_by_pk(pk_columns: {id: 1}, _set: {n: 1}) { n } b: delete_t_by_pk(id: 2) { n } }';
    const sent = fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query }),
      signal: controller.signal,
    });
    const waiting = async () =>
      (await db.query('select from pg_locks where not granted and pg_backend_pid() = any (pg_blocking_pids(pid))'))
        .length;
    await expect.poll(waiting, POLL).toBe(1);
    controller.abort();
    await expect(sent).rejects.toThrow();
    await expect.poll(waiting, POLL).toBe(0);
    expect(await db.query('rollback; select n from t order by id for update')).toEqual([{ n: 0 }, { n: 0 }]);
  });
});

describe('connections', () => {
  test('an idle backend that is ended is logged and replaced', async () => {
    const { db, data, logs } = await serve(TABLES);
    await db.query(`select pg_terminate_backend(pid) ${OURS}`);
    await expect.poll(() => logs.map(({ message }) => message), POLL).toContain('Lost a Postgres connection');
    expect((await data('{ t { id } }')).t).toHaveLength(2);
  });

  test('a drop inside a transaction fails that request and keeps none of it', async () => {
    const { db, gateway } = await serve(`${TABLES}
      create function quit() returns trigger language plpgsql as 'begin perform pg_terminate_backend(pg_backend_pid()); return old; end';
      create trigger quit before delete on t for each row execute function quit();`);
    expect(
      await errorOf(
        gateway,
        'mutation { update_t(all: true, _inc: {n: 1}) { affected_rows } delete_t_by_pk(id: 1) { id } }',
      ),
    ).toEqual({
      code: 'source-unavailable',
      message: expect.stringContaining('nothing was written'),
    });
    expect(await db.query('select sum(n)::int as n from t')).toEqual([{ n: 0 }]);
    expect((await gateway.data('{ t { id } }')).t).toHaveLength(2);
  });

  test('a write whose backend is ended is not sent again', async () => {
    const { db, gateway } = await serve(`${TABLES}
      create sequence tries;
      create function quit() returns trigger language plpgsql as
        $$begin perform nextval('tries'), pg_terminate_backend(pg_backend_pid()); return old; end$$;
      create trigger quit before delete on t for each row execute function quit();`);
    expect((await errorOf(gateway, 'mutation { delete_t_by_pk(id: 1) { id } }')).code).toBe('source-unavailable');
    expect(await db.query("select nextval('tries')::int - 1 as tries")).toEqual([{ tries: 1 }]);
  });

  test('an outage costs only its own requests', async () => {
    const db = await createDatabase(TABLES);
    const proxy = await startTcpProxy(db.url);
    const gateway = await startGateway({ sources: { db: { url: proxy.url } } });
    proxy.down();
    expect((await errorOf(gateway, '{ t { id } }')).code).toBe('source-unavailable');
    proxy.up();
    proxy.drop();
    expect((await gateway.data('{ t { id } }')).t).toHaveLength(2);
  });

  test('a burst shares the pool, and the statements prepared on a connection are bounded', async () => {
    const { db, data, runtime } = await serve(
      `${TABLES} create view prepared as select count(*)::int as n from pg_prepared_statements`,
      { poolSize: 1 },
    );
    const answers = await Promise.all(Array.from({ length: 300 }, (_, limit) => data(`{ t(limit: ${limit}) { id } }`)));
    expect(answers.map(({ t }) => t.length)).toEqual(answers.map((_, limit) => Math.min(limit, 2)));
    expect(await data('{ prepared { n } }')).toEqual({ prepared: [{ n: 256 }] });
    expect(await db.query(`select pid ${OURS}`)).toHaveLength(1);
    expect(runtime.sources()[0].store.stats().pool).toEqual({ open: 1, idle: 1, waiting: 0 });
  });
});

describe('a source that cannot be reached says why, without its credentials', async () => {
  const db = await createDatabase();
  await db.query(`create role ${db.name} login password 'right'`);
  const [closed, silent] = [await startTcpProxy(db.url), await startTcpProxy(db.url)];
  await closed.close();
  silent.stall();
  const changed = (parts) => Object.assign(new URL(db.url), parts).href;

  test.each([
    ['a wrong password', changed({ username: db.name, password: 'hunter2' }), /wrong user or password/],
    ['a missing database', changed({ pathname: '/nowhere' }), /database "nowhere".*create it/],
    ['a closed port', closed.url, /connection refused\. Start it/],
    ['silence', `${silent.url}?connect_timeout=1`, /no answer.*connect_timeout/],
    ['no TLS', `${db.url}?sslmode=require`, /requires TLS/],
    ['a misspelt mode', `${db.url}?sslmode=requir`, /Did you mean "require"/],
  ])('%s', async (_, url, message) => {
    const { runtime } = await startGateway({ sources: { db: { url } } });
    const { error } = runtime.sources()[0];
    expect([error.code, error.message]).toEqual(['source-unavailable', expect.stringMatching(message)]);
    expect(error.message).not.toMatch(/hunter2|postgres:\/\/|\n/);
  });
});

test.each([
  ['statement', 1],
  ['snapshot', 0],
])('under consistency: %s, a nested read sees %i later rows', async (consistency, seen) => {
  const { db, data } = await serve(
    'create table parent (id int primary key); create table child (parent_id int references parent); insert into parent values (1)',
    { consistency },
  );
  await db.query('begin; lock table child');
  const answer = data('{ parent { children { parent_id } } }');
  await expect
    .poll(
      async () => (await db.query("select from pg_locks where relation = 'child'::regclass and not granted")).length,
      POLL,
    )
    .toBe(1);
  await db.query('insert into child values (1); commit');
  expect((await answer).parent[0].children).toHaveLength(seen);
});

test('a stream comes in chunks, and gives its connection back when it is left', async () => {
  const { runtime } = await serve('create table t as select generate_series(1, 12000) as id', { poolSize: 1 });
  const [{ store }] = runtime.sources();
  const table = runtime.catalog().tables.get('t');
  const stream = (deadline) => store.stream(scanOf(table, table.columns.map(columnOf)), { bindings: [], deadline });
  await withDeadline(20, async (deadline) => {
    for await (const _ of stream(deadline)) break;
    const chunks = [];
    for await (const chunk of stream(deadline)) chunks.push(chunk);
    expect(chunks.length).toBeGreaterThan(1);
    expect(chunks.flat(2)).toEqual(Array.from({ length: 12000 }, (_, index) => index + 1));
  });
});
