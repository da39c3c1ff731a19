import { beforeEach, expect, test } from 'vitest';
import { createDatabase, startGateway, tempDir } from '../support/index.ts';
import { AUTH, as } from './callers.ts';

// test/writes/roles.test.ts has the filters, checks and presets of the written table. These go beyond that table.

const db = await createDatabase(`
  create table folder (id int primary key, tenant int, name text);
  insert into folder values (1, 1, 'mine'), (2, 2, 'theirs');
  create table doc (id int primary key, tenant int, folder_id int references folder, title text, hidden_edits int default 0);
  create table inbox (id int primary key, tenant int, body text)`);
const lake = tempDir({ 'views.csv': 'id,doc_id,tenant\n1,1,1\n2,1,2\n3,2,2\n' });
const me = { claim: 'org.tenant' };
const filter = { tenant: { _eq: me } };
const gateway = await startGateway({
  sources: { db: { url: db.url }, lake: { url: lake } },
  relations: [{ table: 'views', name: 'doc', target: 'doc', columns: { doc_id: 'id' }, reverse: 'views' }],
  auth: AUTH,
  roles: {
    tenant: {
      folder: { select: { columns: '*', filter } },
      views: { select: { columns: ['id'], filter } },
      doc: {
        select: { columns: ['id', 'title'], filter },
        insert: { columns: ['id', 'folder_id', 'title'], set: { tenant: me } },
        update: { columns: ['title'], filter, set: { hidden_edits: 1 } },
        delete: { filter },
      },
      inbox: { insert: { columns: ['id', 'body'] }, update: { columns: ['body'], filter } },
    },
  },
});
const user = await as(gateway, { role: 'tenant', org: { tenant: 1 } });
const mutate = async (field) => (await user.data(`mutation { done: ${field} }`)).done;
const titles = async () => (await db.query('select title from doc order by id')).map(({ title }) => title);

beforeEach(() =>
  db.query(`truncate doc, inbox; insert into inbox values (1, 2, 'theirs');
    insert into doc values (1, 1, 1, 'a'), (2, 1, 2, 'b'), (3, 2, 1, 'c')`),
);

const RELATED = '{ folder { name docs(order_by: {id: asc}) { id } } views { id } }';
const FIRST = { folder: { name: 'mine', docs: [{ id: 1 }] }, views: [{ id: 1 }] };
const SECOND = { folder: null, views: [] };

test("relations in returning and in changes show only the role's rows, in every store", async () => {
  const change = (id) => `update_doc(where: {id: {_eq: ${id}}}, _set: {title: "x"})`;
  for (const [id, row] of [
    [1, FIRST],
    [2, SECOND],
  ]) {
    expect(
      await mutate(`${change(id)} { returning ${RELATED} changes { before ${RELATED} after ${RELATED} columns } }`),
    ).toEqual({
      returning: [row],
      changes: [{ before: row, after: row, columns: ['title'] }],
    });
  }
  expect(await mutate(`insert_doc_one(object: {id: 4, folder_id: 2}) ${RELATED}`)).toEqual(SECOND);
  expect(await mutate(`delete_doc_by_pk(id: 2) ${RELATED}`)).toEqual(SECOND);
});

test.each([
  '{folder: {name: {_eq: "theirs"}}}',
  '{views: {id: {_gt: 1}}}',
  '{views_aggregate: {count: {predicate: {_gt: 1}}}}',
  '{folder: {docs: {title: {_eq: "c"}}}}',
])("a write's filter cannot test another's rows: %s", async (where) => {
  const upsert = `on_conflict: {constraint: doc_pkey, update_columns: [title], where: ${where}}`;
  const fields = [
    `update_doc(where: ${where}, _set: {title: "x"})`,
    `delete_doc(where: ${where})`,
    // An upsert's filter stays within its database.
    ...(where.includes('views') ? [] : [`insert_doc(objects: [{id: 1, title: "x"}, {id: 2, title: "x"}], ${upsert})`]),
  ];
  for (const field of fields) expect(await mutate(`${field} { affected_rows }`), field).toEqual({ affected_rows: 0 });
  expect(await titles()).toEqual(['a', 'b', 'c']);
});

test("no form of write reaches or returns another's row", async () => {
  expect(await mutate('update_doc_by_pk(pk_columns: {id: 3}, _set: {title: "x"}) { title }')).toBeNull();
  expect(await mutate('update_doc_by_pk(pk_columns: {id: 3}) { title }')).toBeNull();
  expect(
    await mutate('update_doc_many(updates: [{where: {id: {_eq: 3}}, _set: {title: "x"}}]) { affected_rows }'),
  ).toEqual([{ affected_rows: 0 }]);
  for (const columns of ['[]', '[title]']) {
    const upsert = `on_conflict: {constraint: doc_pkey, update_columns: ${columns}}`;
    expect(await mutate(`insert_doc_one(object: {id: 3, title: "x"}, ${upsert}) { title }`)).toBeNull();
  }
  expect(await titles()).toEqual(['a', 'b', 'c']);
});

test("a clash with another's row does not quote it", async () => {
  const { errors } = await user.request('mutation { insert_inbox(objects: [{id: 1}]) { affected_rows } }');
  expect(errors[0].extensions).toEqual({ code: 'constraint-violation', constraint: 'inbox_pkey' });
  expect(errors[0].message).not.toMatch(/theirs|\d/);
});

test.each([
  'update_doc(all: true, _set: {title: "x"}) { returning { hidden_edits } }',
  'update_doc(all: true, _set: {title: "x"}) { changes { before { hidden_edits } } }',
  'update_doc(all: true, _inc: {hidden_edits: 1}) { affected_rows }',
  'insert_doc(objects: [{id: 4, folder: {data: {id: 3}}}]) { affected_rows }',
  'insert_inbox(objects: [{id: 2}]) { returning { id } }',
  'update_inbox(where: {body: {_eq: "theirs"}}, _set: {body: "x"}) { affected_rows }',
  'delete_folder(all: true) { affected_rows }',
])('what was not granted cannot be named: %s', async (field) => {
  const query = `mutation { ${field} }`;
  const admin = await as(gateway, { role: 'admin' });
  expect(await admin.data('query ($query: String!) { _check_query(query: $query) { ok } }', { query })).toEqual({
    _check_query: { ok: true },
  });
  expect((await user.request(query)).errors[0].extensions.code).toBe('validation-failed');
});
