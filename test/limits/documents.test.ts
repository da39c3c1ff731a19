import { expect, test } from 'vitest';
import { AUTH, as, asAdmin } from '../access/callers.ts';
import { createDatabase, startGateway } from '../support/index.ts';

test('the admin can write 50,000 rows out in a document, and a role is told to use variables', async () => {
  const db = await createDatabase('create table item (id int primary key, a int, b int, c int, d int)');
  const gateway = await startGateway({
    sources: { db: { url: db.url } },
    auth: AUTH,
    roles: { writer: { item: { insert: { columns: '*' } } } },
    limits: { requestMemoryBytes: 2 ** 30 },
  });
  const rows = Array.from({ length: 50_000 }, (_, id) => `{id: ${id}, a: 1, b: 2, c: 3, d: 4}`);
  const insert = `mutation { insert_item(objects: [${rows}]) { affected_rows } }`;

  const { errors } = await (await as(gateway, { role: 'writer' })).request(insert);
  expect(errors[0].message).toContain('more than 800000 tokens. Send its values as variables');
  expect(await asAdmin(gateway).data(insert)).toEqual({ insert_item: { affected_rows: 50_000 } });
  expect(await db.query('select count(*)::int, sum(d)::int from item')).toEqual([{ count: 50_000, sum: 200_000 }]);
});
