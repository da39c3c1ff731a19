import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createDatabase, startGateway, tempDir } from '../support/index.ts';
import { AUTH, as, asAdmin } from './callers.ts';

const filter = { tenant: { _eq: { claim: 'tenant' } } };
const select = { select: { columns: ['id'], filter } };

describe("an error does not quote another's rows", async () => {
  const rows = Array.from({ length: 5000 }, (_, id) => `${id},1,5\n`).join('');
  const lake = tempDir({
    'late.csv': `id,tenant,hidden_pay\n${rows}9,2,hidden text\n`,
    'parts/tenant=1/a.csv': 'id,n\n1,1\n',
    'parts/tenant=hidden/a.csv': 'id,n\n2,2\n',
    'broken/tenant=1/hidden.parquet': 'not parquet',
    'input.csv': 'id,tenant,hidden_pay\n1,1,5\n',
  });
  const db = await createDatabase(`
    create table pay (id int primary key, tenant int, hidden_pay text);
    insert into pay values (1, 1, '5'), (2, 2, 'hidden text');
    create function strict_pay(pay text) returns boolean language plpgsql as
      $$ begin if pay <> '5' then raise 'odd pay: %', pay; end if; return true; end $$;
    create view raising as select * from pay where (select bool_and(strict_pay(hidden_pay)) from pay)`);
  const tables = {
    late: { columns: { hidden_pay: 'Int' } },
    parts: { columns: { tenant: 'Int' } },
    input: { columns: { hidden_pay: 'Int' } },
  };
  const names = ['late', 'parts', 'broken', 'raising', 'made_copy'];
  const gateway = await startGateway({
    sources: { db: { url: db.url }, lake: { url: lake, tables, refresh: 0 } },
    auth: AUTH,
    roles: { tenant: Object.fromEntries(names.map((name) => [name, select])) },
  });
  const [admin, tenant] = [asAdmin(gateway), await as(gateway, { role: 'tenant', tenant: 1 })];
  await admin.data(
    'mutation { cast_table(table: "input", as: "made_copy", columns: [{name: "id", type: "BigInt"}]) { row_count } }',
  );
  writeFileSync(join(lake, 'input.csv'), `id,tenant,hidden_pay\n${rows}9,2,hidden text\n`);

  test.each(names)('of the table %s', async (name) => {
    const query = `{ ${name} { id } }`;
    const [whole] = (await admin.request(query)).errors;
    const { errors } = await tenant.request(query);
    expect(JSON.stringify(whole)).toContain('hidden');
    expect(errors.map(({ extensions }) => extensions)).toEqual([{ code: whole.extensions.code }]);
    expect(JSON.stringify([errors, await tenant.data('{ _tables { error skipped { examples } } }')])).not.toContain(
      'hidden',
    );
    expect(JSON.stringify(gateway.logs)).toContain(JSON.stringify(whole.message).slice(1, -1));
  });
});

describe("whether a faulty pattern fails does not depend on another's rows", async () => {
  // Postgres tests a row's own columns first, and only then the relation that the permission goes through.
  const db = await createDatabase(`
    create table team (id int primary key, tenant int);
    create table note (id int primary key, team_id int references team, body text);
    insert into team values (1, 1), (2, 2);
    insert into note values (1, 1, 'mine'), (2, 2, 'theirs')`);
  await db.query(`alter database ${db.name} set plan_cache_mode = force_generic_plan`);
  const grant = { columns: '*', filter: { team: filter } };
  const gateway = await startGateway({
    sources: { db: { url: db.url } },
    auth: AUTH,
    roles: { tenant: { note: { select: grant, update: grant } } },
  });
  const tenant = await as(gateway, { role: 'tenant', tenant: 1 });

  test.each([
    (guess) => `{ note(where: {body: {_like: "${guess}\\\\"}}) { id } }`,
    (guess) => `{ note(where: {body: {_like: "${guess}%", _regex: "("}}) { id } }`,
    (guess) =>
      `mutation { update_note(where: {body: {_like: "${guess}%", _niregex: "("}}, _set: {body: ""}) { affected_rows } }`,
  ])('in document %$', async (document) => {
    for (const guess of ['the', 'xyz']) {
      const { errors } = await tenant.request(document(guess));
      expect(errors?.[0].extensions.code, guess).toBe('data-exception');
    }
  });
});
