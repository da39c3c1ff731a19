import { expect, test } from 'vitest';
import { AUTH, as } from '../access/callers.ts';
import { serve } from '../postgres/serve.ts';

const mine = { org: { _eq: 1 } };
const grant = {
  select: { columns: '*', filter: mine },
  insert: { columns: '*', check: mine },
  update: { columns: '*', filter: mine, check: mine },
  delete: { filter: mine },
};
const { db, gateway } = await serve(
  `create table deferred (id int primary key deferrable initially deferred, org int, code int unique);
  insert into deferred values (1, 1);
  create table routed (id int primary key, org int);
  create table routed_1 () inherits (routed);
  create function route() returns trigger language plpgsql as 'begin insert into routed_1 values (new.*); return null; end';
  create trigger route before insert on routed for each row execute function route();
  create table ruled (id int primary key, org int, v text);
  create table ruled_log (v text);
  insert into ruled values (1, 1), (2, 1), (3, 1);
  create rule logged as on update to ruled do also insert into ruled_log values (new.v);
  create rule kept as on delete to ruled do instead nothing`,
  {},
  { auth: AUTH, roles: { member: { deferred: grant, routed: grant, ruled: grant } }, limits: { rows: 2 } },
);
const member = await as(gateway, { role: 'member' });
const refusal = async (fields) => {
  const [{ message, extensions }] = (await member.request(`mutation { ${fields} }`)).errors;
  return `${extensions.code}: ${message}`;
};

test('under a deferrable key, an old row does not pass the check for a new one', async () => {
  const swap =
    'insert_deferred_one(object: {id: 1, org: 2}) { id } delete_deferred(where: {id: {_eq: 1}}) { affected_rows }';
  expect(await refusal(swap)).toMatch(/^permission-error/);
  await member.data('mutation { insert_deferred_one(object: {id: 2, org: 1}) { id } }');
  expect(await db.query('select id, org from deferred order by id')).toEqual([
    { id: 1, org: 1 },
    { id: 2, org: 1 },
  ]);
});

test('on_conflict offers no deferrable constraint', () => {
  const values = gateway.runtime.schema('admin').getType('deferred_constraint').getValues();
  expect(values.map(({ name }) => name)).toEqual(['deferred_code_key']);
});

test('a trigger cannot carry a row past the check', async () => {
  expect(await refusal('insert_routed(objects: [{id: 1, org: 2}]) { affected_rows }')).toMatch(
    /^permission-error: A trigger/,
  );
  expect(await db.query('select from routed')).toEqual([]);
});

test('rules are applied, within the limits, and one that cannot return rows is named', async () => {
  expect(await member.data('mutation { row: update_ruled_by_pk(pk_columns: {id: 1}, _set: {v: "a"}) { v } }')).toEqual({
    row: { v: 'a' },
  });
  expect(await refusal('update_ruled(all: true, _set: {v: "b"}) { returning { v } }')).toMatch(/^limit-exceeded/);
  expect(await db.query('select v from ruled_log')).toEqual([{ v: 'a' }]);
  expect(await refusal('delete_ruled_by_pk(id: 1) { v }')).toMatch(/^data-exception.*DELETE RETURNING.*rule/);
});
