import { beforeEach, describe, expect, test } from 'vitest';
import { serve } from '../postgres/serve.ts';
import { bearer, errorOf, idsOf, signToken, tempDir } from '../support/index.ts';

const secret = 'a-secret-of-at-least-thirty-two-bytes';
const me = { claim: 'user' };
const mine = { owner: { _eq: me } };
const member = {
  doc: {
    select: { columns: ['id', 'owner', 'title', 'state'], filter: { ...mine, state: { _neq: 'hidden' } } },
    insert: { columns: ['id', 'title', 'state'], set: { owner: me }, check: { state: { _in: ['draft', 'hidden'] } } },
    update: { columns: ['title', 'state'], filter: mine, set: { edits: 1 }, check: { state: { _neq: 'draft' } } },
    delete: { filter: mine },
  },
  remark: { insert: { columns: '*', check: { doc: mine, word: { fine: { _eq: true } } } } },
  part: {
    insert: { columns: '*', check: { n: { _gt: 0 } } },
    update: { columns: ['n'], filter: {}, check: { n: { _lt: 10 } } },
  },
};
const { db, gateway } = await serve(
  `create table doc (id int primary key, owner int, title text, state text, edits int default 0);
  create table remark (doc_id int references doc, body text);
  create table part (id int primary key, n int) partition by hash (id);
  create table part0 partition of part for values with (modulus 1, remainder 0);`,
  {},
  {
    sources: {
      lake: { url: tempDir({ 'words.jsonl': '{"word": "good", "fine": true}\n{"word": "bad", "fine": false}\n' }) },
    },
    relations: [{ table: 'remark', name: 'word', target: 'words', columns: { body: 'word' }, kind: 'object' }],
    auth: { adminSecret: secret, jwt: { secret } },
    roles: { member },
  },
);

async function as(claims) {
  const headers = bearer(await signToken({ role: 'member', ...claims }, secret));
  return { request: (query) => gateway.request(query, {}, headers), data: (query) => gateway.data(query, {}, headers) };
}
const user = await as({ user: 1 });
const everything = () =>
  db.query(
    'select to_jsonb(doc) as row from doc union all select to_jsonb(remark) from remark union all select to_jsonb(part) from part order by 1',
  );

beforeEach(() =>
  db.query(`truncate doc, remark, part; insert into part values (1, 1);
    insert into doc values (1, 1, 'mine', 'done'), (2, 2, 'theirs', 'done'), (3, 1, 'unseen', 'hidden')`),
);

test('an insert takes its presets, and returns only rows that the role may select', async () => {
  const { insert_doc } = await user.data(
    'mutation { insert_doc(objects: [{id: 4, state: "draft"}, {id: 5, state: "hidden"}]) { affected_rows returning { id owner } } }',
  );
  expect(insert_doc).toEqual({ affected_rows: 2, returning: [{ id: 4, owner: 1 }] });
});

test('a check may go through relations, to rows of the same request and to files', async () => {
  const { insert_doc } = await user.data(
    'mutation { insert_doc(objects: [{id: 4, state: "draft", remarks: {data: [{body: "good"}, {body: "good"}]}}]) { affected_rows } }',
  );
  expect(insert_doc.affected_rows).toBe(3);
});

test('an update reaches only its own rows, and changes show nothing that was hidden', async () => {
  const { update_doc } = await user.data(
    'mutation { update_doc(all: true, _set: {state: "open"}) { affected_rows returning { id } changes { before { id state } columns } } }',
  );
  expect([update_doc.affected_rows, idsOf(update_doc.returning)]).toEqual([2, [1, 3]]);
  expect(update_doc.changes).toEqual([{ before: { id: 1, state: 'done' }, columns: ['state'] }]);
  expect(await db.query('select edits from doc order by id')).toEqual([{ edits: 1 }, { edits: 0 }, { edits: 1 }]);
});

test('a row that an update hides is not returned', async () => {
  expect(
    await user.data(
      'mutation { update_doc(where: {id: {_eq: 1}}, _set: {state: "hidden"}) { affected_rows returning { id } changes { columns } } }',
    ),
  ).toEqual({
    update_doc: { affected_rows: 1, returning: [], changes: [] },
  });
});

test('a delete reaches only its own rows, and returns those it could select', async () => {
  expect(
    await user.data(
      'mutation { a: delete_doc_by_pk(id: 2) { id } b: delete_doc(all: true) { affected_rows returning { id } } }',
    ),
  ).toEqual({
    a: null,
    b: { affected_rows: 2, returning: [{ id: 1 }] },
  });
});

test('an upsert holds new rows to the insert check and old ones to the update rules', async () => {
  const { insert_doc } =
    await user.data(`mutation { insert_doc(objects: [{id: 1, state: "open"}, {id: 2, state: "open"}, {id: 3, state: "open"}, {id: 4, state: "draft"}],
    on_conflict: {constraint: doc_pkey, update_columns: [state]}) { returning { id } } }`);
  expect(idsOf(insert_doc.returning)).toEqual([1, 4]);
  expect((await db.query('select state from doc order by id')).map(({ state }) => state)).toEqual([
    'open',
    'done',
    'hidden',
    'draft',
  ]);
  expect(
    await user.data(
      'mutation { insert_part(objects: [{id: 1, n: 2}, {id: 2, n: 2}], on_conflict: {constraint: part_pkey, update_columns: [n]}) { affected_rows } }',
    ),
  ).toEqual({
    insert_part: { affected_rows: 2 },
  });
});

describe('nothing is written', () => {
  test.each([
    ['insert_doc(objects: [{id: 4, state: "draft"}, {id: 5, state: "done"}])', 'permission-error'],
    ['insert_doc(objects: [{id: 4}])', 'permission-error'],
    [
      'insert_doc(objects: [{id: 1, state: "draft"}], on_conflict: {constraint: doc_pkey, update_columns: [state]})',
      'permission-error',
    ],
    [
      'insert_part(objects: [{id: 1, n: 10}], on_conflict: {constraint: part_pkey, update_columns: [n]})',
      'permission-error',
    ],
    ['insert_doc(objects: [{id: 4, state: "draft", remarks: {data: [{body: "bad"}]}}])', 'permission-error'],
    ['insert_remark(objects: [{doc_id: 1, body: "good"}, {doc_id: 2, body: "good"}])', 'permission-error'],
    ['update_doc(all: true, _set: {state: "draft"})', 'permission-error'],
    ['insert_doc(objects: [{id: 4, state: "draft", owner: 2}])', 'validation-failed'],
    [
      'insert_doc(objects: [{id: 1}], on_conflict: {constraint: doc_pkey, update_columns: [owner]})',
      'validation-failed',
    ],
    ['update_doc(all: true, _set: {owner: 2})', 'validation-failed'],
    ['update_doc(where: {edits: {_eq: 0}}, _set: {title: "t"})', 'validation-failed'],
    ['update_doc(where: {}, _set: {title: "t"})', 'validation-failed'],
    ['delete_remark(all: true)', 'validation-failed'],
  ])('by %s', async (field, code) => {
    const before = await everything();
    expect((await errorOf(user, `mutation { ${field} { affected_rows } }`)).code).toBe(code);
    expect(await everything()).toEqual(before);
  });

  test.each(['insert_doc(objects: [{id: 4, state: "draft"}])', 'delete_doc(all: true)'])(
    'by %s without the claim',
    async (field) => {
      const before = await everything();
      expect((await errorOf(await as({}), `mutation { ${field} { affected_rows } }`)).code).toBe('access-denied');
      expect(await everything()).toEqual(before);
    },
  );
});
