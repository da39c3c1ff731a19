import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { describe, expect, test, vi } from 'vitest';
import { bearer, createDatabase, runCli, signToken, startTcpProxy, tempDir } from '../support/index.ts';
import { startShop } from './fixture.ts';

const BILLS = 'cast_table(table: "invoice", as: "bills", columns: [{name: "total", type: "Decimal(6,2)"}])';
const from = (country, more = '') =>
  `filter_table(table: "customer", as: "local", where: {country: {_eq: "${country}"}}, ${more})`;
const SUM = '{ bills_aggregate { aggregate { sum { total } } } }';

const sumOf = async (gateway) => (await gateway.data(SUM)).bills_aggregate.aggregate.sum.total;
const idsOf = async (gateway, table) =>
  (await gateway.data(`{ rows: ${table}(order_by: {id: asc}) { id } }`)).rows.map(({ id }) => id);
const errorOf = async (gateway, name) => (await gateway.data(`{ _table(name: "${name}") { error } }`))._table.error;
const soon = (check) => vi.waitFor(check, { timeout: 20_000, interval: 100 });

describe('a dataset follows its inputs', () => {
  test('at once after a write through the gateway, and otherwise keeps its copy', async () => {
    const shop = await startShop();
    await shop.make(BILLS);
    await shop.make(from('UK'));
    await shop.db.query("update invoice set total = '0' where id = 13; update customer set country = 'UK'");
    expect([await sumOf(shop), await idsOf(shop, 'local')]).toEqual(['115.75', [1, 2, 3, 4]]);
    await shop.data('mutation { delete_invoice_by_pk(id: 12) { id } }');
    expect(await sumOf(shop)).toBe('15.50');
  });

  test('after `refresh`, also through another dataset', async () => {
    const shop = await startShop({ db: { refresh: 0.2 } });
    await shop.make(BILLS);
    await shop.make('union_tables(tables: ["bills", "visits"], as: "mixed")');
    await shop.db.query('delete from invoice where id > 10');
    await soon(async () => expect(await idsOf(shop, 'mixed')).toEqual([1, 2, 3, 4, 10]));
  });

  test('when a file changes', async () => {
    const shop = await startShop();
    await shop.make('cast_table(table: "visits", as: "wide", columns: [{name: "id", type: "BigInt"}])');
    writeFileSync(join(shop.lake, 'visits.csv'), 'id,customer_id,page\n7,1,home\n');
    expect(await idsOf(shop, 'wide')).toEqual(['7']);
  });

  test('with one copy for all who ask at once, which outlives a swap of the schema', async () => {
    const first = await startShop();
    await first.make(BILLS);
    await first.close();
    const shop = await first.start();
    const statements = () => shop.runtime.sources()[0].store.stats().statements;
    expect((await shop.data('{ _table(name: "bills") { loaded } }'))._table.loaded).toBe(false);
    expect(new Set(await Promise.all(Array.from({ length: 8 }, () => sumOf(shop))))).toEqual(new Set(['115.75']));
    expect(statements()).toBe(1);
    await shop.make('filter_table(table: "visits", as: "other", where: {id: {_eq: 1}})');
    expect([await sumOf(shop), statements()]).toEqual(['115.75', 1]);
  });

  test('and fails, never serving old rows, while a new value cannot be cast or its key repeats', async () => {
    const shop = await startShop({
      sql: "create table t (k text primary key, n text); insert into t values ('1', '1')",
    });
    await shop.make('cast_table(table: "t", as: "d", columns: [{name: "k", type: "Int"}, {name: "n", type: "Int"}])');
    await shop.data('mutation { insert_t_one(object: {k: "01", n: "secret"}) { k } }');
    const error = await shop.refusal('{ d { n } }');
    expect(error.code).toBe('cast-failed');
    expect(JSON.stringify(error)).not.toContain('secret');
    expect(await errorOf(shop, 'd')).toContain('"secret"');
    await shop.data('mutation { update_t(all: true, _set: {n: "2"}) { affected_rows } }');
    expect((await shop.refusal('{ d { n } }')).message).toContain('its key now repeats');
    await shop.data('mutation { delete_t_by_pk(k: "01") { k } }');
    expect([await shop.data('{ d { n } }'), await errorOf(shop, 'd')]).toEqual([{ d: [{ n: 2 }] }, null]);
  });
});

test('a request in flight finishes on the schema that it began with', async () => {
  const shop = await startShop({
    relations: [
      { table: 'visits', name: 'customer', target: 'customer', columns: { customer_id: 'id' }, kind: 'object' },
    ],
  });
  await shop.make('cast_table(table: "visits", as: "wide", columns: [{name: "id", type: "BigInt"}])');
  const locker = new pg.Client(shop.db.url);
  await locker.connect();
  await locker.query('begin; lock table customer');
  const flying = shop.data('{ wide(where: {customer: {name: {_eq: "Cy"}}}) { id } }');
  await soon(async () => expect(await shop.db.query('select 1 from pg_locks where not granted')).not.toHaveLength(0));
  await shop.data('mutation { drop_dataset(name: "wide") }');
  expect((await shop.refusal('{ wide { id } }')).code).toBe('validation-failed');
  await locker.end();
  expect(await flying).toEqual({ wide: [{ id: '3' }] });
});

describe('saved recipes', () => {
  const sample = fileURLToPath(new URL('./saved-v1', import.meta.url));

  test('of version 1 are read, and written just so', async () => {
    const shop = await startShop();
    await shop.make(BILLS);
    await shop.make(`filter_table(table: "bills", as: "big", where: {total: {_gt: 2.50}}, columns: ["customer_id"],
      values_from: {table: "visits"})`);
    await shop.make(
      'filter_table(table: "customer", as: "others", columns: ["id", "credit"], values: [[1, 10.50]], exclude: true)',
    );
    await shop.make(`reshape_table(table: "others", as: "slim", columns: [{name: "id"}, {name: "who", from: "name", apply: ["upper"]},
      {name: "at", type: "IPAddress"}])`);
    await shop.make('union_tables(tables: ["big", "slim"], as: "both")');
    await shop.make('explode_table(table: "invoice", as: "notes", column: "note", separator: "|")');
    const folder = join(shop.dataDir, 'datasets');
    const files = readdirSync(folder).filter((name) => !name.startsWith('.'));
    expect(files).toHaveLength(6);
    for (const file of files)
      expect(readFileSync(join(folder, file), 'utf8')).toBe(readFileSync(join(sample, `${file}.txt`), 'utf8'));

    const dataDir = tempDir();
    for (const file of readdirSync(sample))
      cpSync(join(sample, file), join(dataDir, 'datasets', file.replace('.txt', '')));
    const restored = await shop.start({}, { dataDir });
    expect([await idsOf(restored, 'both'), await idsOf(restored, 'notes')]).toEqual([
      [2, 3, 4, 10, 11],
      [10, 10, 13],
    ]);
  });

  test('survive a restart with all else in the data folder removed, and another `naming`', async () => {
    const shop = await startShop();
    await shop.make('cast_table(table: "visits", as: "my_visits", columns: [{name: "customer_id", type: "String"}])');
    await shop.close();
    for (const name of readdirSync(shop.dataDir))
      if (name !== 'datasets') rmSync(join(shop.dataDir, name), { recursive: true });
    const again = await shop.start({ naming: 'camelCase' });
    expect(await again.data('{ myVisits(limit: 1) { customerId } }')).toEqual({ myVisits: [{ customerId: '1' }] });
    const made = await again.make(
      'filterTable(table: "myVisits", as: "known", where: {customerId: {_isNull: false}}, dryRun: true)',
      'rowCount',
    );
    expect(made.rowCount).toBe('3');
    expect(await again.data('mutation { dropDataset(name: "myVisits") }')).toEqual({ dropDataset: true });
  });

  test('whose input has gone or changed show their error, and return with it', async () => {
    const first = await startShop();
    await first.make(BILLS);
    await first.make('filter_table(table: "bills", as: "small", where: {total: {_lt: 1}})');
    await first.make(from('SE'));
    await first.close();
    await first.db.query('alter table invoice rename to gone; alter table customer rename country to land');
    const shop = await first.start();
    expect(await errorOf(shop, 'bills')).toContain('Its input "invoice" is gone');
    expect(await errorOf(shop, 'small')).toContain('Its input "bills" cannot be served');
    expect(await errorOf(shop, 'local')).toContain('"country"');
    expect((await shop.refusal('{ bills { id } }')).code).toBe('dependency-error');
    await first.db.query('alter table gone rename to invoice');
    await shop.data('mutation { reload_catalog drop_dataset(name: "local") }');
    expect(await idsOf(shop, 'small')).toEqual([12]);
  });

  test('that are damaged or too new cost only themselves, and are never overwritten', async () => {
    const shop = await startShop();
    await shop.make(BILLS);
    const texts = { torn: '{"version":1,"rec', later: '{"version":2,"recipe":{"kind":"pivot"}}' };
    const fileOf = (name) => join(shop.dataDir, 'datasets', `${name}.json`);
    for (const [name, text] of Object.entries(texts)) writeFileSync(fileOf(name), text);
    const again = await shop.start();
    expect(await errorOf(again, 'torn')).toContain('is damaged');
    expect(await errorOf(again, 'later')).toContain('Upgrade Sluice');
    expect((await again.refuse('union_tables(tables: ["invoice"], as: "later", replace: true)')).code).toBe(
      'schema-mismatch',
    );
    expect([await sumOf(again), readFileSync(fileOf('later'), 'utf8')]).toEqual(['115.75', texts.later]);
  });
});

test('a role reads a dataset that is granted to it by name, and can make none', async () => {
  const secret = 'a-secret-of-at-least-thirty-two-bytes';
  const filter = { customer_id: { _eq: { claim: 'id' } } };
  const shop = await startShop({
    auth: { adminSecret: `admin-${secret}`, jwt: { secret } },
    roles: {
      buyer: { bills: { select: { columns: ['id', 'total'], filter } }, visits: { select: { columns: ['id'] } } },
    },
  });
  const token = await signToken({ role: 'buyer', id: 2 }, secret);
  const [buyer, admin] = [token, `admin-${secret}`].map(bearer);
  await shop.data(`mutation { ${BILLS} { row_count } ${from('UK')} { row_count } }`, {}, admin);
  expect(await shop.data('{ bills { total } _tables { name } }', {}, buyer)).toEqual({
    bills: [{ total: '0.25' }],
    _tables: [{ name: 'bills' }, { name: 'visits' }],
  });
  for (const document of [
    '{ local { id } }',
    '{ bills { note } }',
    '{ bills { customer { id } } }',
    'mutation { drop_dataset(name: "bills") }',
  ])
    expect((await shop.refusal(document, {}, buyer)).code).toBe('validation-failed');
});

describe.each(['a data folder', 'a state database'])('gateways that share %s', (shared) => {
  async function pair() {
    const state = shared === 'a state database' ? (await createDatabase()).url : undefined;
    const one = await startShop({ state, db: { writable: true } });
    return [one, await one.start({}, { dataDir: state ? tempDir() : one.dataDir })];
  }

  test('answer from a new dataset on the very next request, and follow replacements, writes and drops', async () => {
    const [one, other] = await pair();
    await one.make(from('UK'));
    expect(await idsOf(other, 'local')).toEqual([1, 4]);
    await other.make(BILLS);
    expect(await sumOf(one)).toBe('115.75');
    await other.make(from('SE', 'replace: true'));
    await other.data('mutation { delete_invoice_by_pk(id: 13) { id } }');
    await soon(async () => expect([await idsOf(one, 'local'), await sumOf(one)]).toEqual([[2], '15.75']));
    await one.data('mutation { drop_dataset(name: "local") }');
    await soon(async () => expect((await other.request('{ local { id } }')).errors).toHaveLength(1));
  });

  test('learn of a saved table, and of the new input of a dataset', async () => {
    const [one, other] = await pair();
    await one.make('save_dataset(table: "visits", to: {source: "db", name: "kept"})');
    await soon(async () => expect(await idsOf(other, 'kept')).toEqual([1, 2, 3, 4]));
    await one.db.query('create table fresh as select 5 as id');
    await one.data('mutation { reload_catalog union_tables(tables: ["fresh"], as: "made") { row_count } }');
    expect(await idsOf(other, 'made')).toEqual([5]);
  });

  test('give a name to one of two that race for it', async () => {
    const gateways = await pair();
    for (const name of ['a', 'b', 'c', 'd']) {
      const race = (gateway, index) =>
        gateway.request(
          `mutation { filter_table(table: "customer", as: "${name}", where: {id: {_eq: ${index + 1}}}) { row_count } }`,
        );
      const codes = (await Promise.all(gateways.map(race))).map(({ errors }) => errors?.[0].extensions.code ?? 'won');
      expect(codes.toSorted()).toEqual(['already-exists', 'won']);
      for (const gateway of gateways) expect(await idsOf(gateway, name)).toEqual([codes.indexOf('won') + 1]);
    }
  });
});

describe('a state database', () => {
  test('is never served, even from a source', async () => {
    const first = await startShop();
    const db = { url: first.db.url, schemas: ['public', 'sluice_state'] };
    await (await first.start({ state: db.url })).make(BILLS);
    const shop = await first.start({ state: db.url, sources: { db } });
    expect((await shop.data('{ _tables { name } }'))._tables.map(({ name }) => name)).toEqual([
      'customer',
      'invoice',
      'bills',
    ]);
  });

  test('that is down costs only changes to datasets, and at start-up the datasets themselves', async () => {
    const proxy = await startTcpProxy((await createDatabase()).url);
    const shop = await startShop({ state: proxy.url });
    await shop.make(BILLS);
    proxy.down();
    expect((await shop.refuse(from('UK'))).code).toBe('source-unavailable');
    expect(await sumOf(shop)).toBe('115.75');
    const late = await shop.start();
    expect(await idsOf(late, 'customer')).toEqual([1, 2, 3, 4]);
    expect((await late.refusal(SUM)).code).toBe('source-unavailable');
    proxy.up();
    await soon(async () => expect(await sumOf(late)).toBe('115.75'));
  });

  test('takes the local datasets by `sluice move-state`, all or none', async () => {
    const shop = await startShop();
    await shop.make(BILLS);
    await shop.make(from('UK'));
    const { url: state } = await createDatabase();
    const cwd = tempDir({ 'sluice.yaml': JSON.stringify({ ...shop.config, state, dataDir: shop.dataDir }) });
    const replica = await shop.start({ state }, { dataDir: tempDir() });
    await replica.make(from('SE'));
    expect(await runCli(['move-state'], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('"local"'),
    });
    expect((await replica.refusal(SUM)).code).toBe('validation-failed');
    await replica.data('mutation { drop_dataset(name: "local") }');
    expect(await runCli(['move-state'], { cwd })).toMatchObject({ code: 0, stdout: 'bills: copied\nlocal: copied\n' });
    expect([await sumOf(replica), await idsOf(replica, 'local')]).toEqual(['115.75', [1, 4]]);
  });
});
