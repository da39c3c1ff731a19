import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { createDatabase, startGateway } from '../support/index.ts';
import { AUTH, as, asAdmin } from './callers.ts';

const page = readFileSync(new URL('../../docs/access.md', import.meta.url), 'utf8');
const { auth, roles } = parse(/```yaml\n([^`]*)```/.exec(page)[1]);
const db = await createDatabase(`
  create table product (id int primary key, name text);
  create table invoice (id int primary key, customer_id int, total int);
  create table invoice_line (id int primary key, invoice_id int references invoice);
  insert into product values (1, 'a');
  insert into invoice values (1, 7, 10), (2, 8, 20);
  insert into invoice_line values (1, 1), (2, 2)`);
const gateway = await startGateway({ sources: { db: { url: db.url } }, auth: { ...auth, ...AUTH }, roles });
const customer = await as(gateway, { role: 'customer', customer_id: 7 });

test("the page's example grants what it says", async () => {
  expect(await gateway.data('{ product { name } }')).toEqual({ product: [{ name: 'a' }] });
  expect(await customer.data('{ invoice { id } invoice_line { id } _tables { name } }')).toEqual({
    invoice: [{ id: 1 }],
    invoice_line: [{ id: 1 }],
    _tables: [{ name: 'invoice' }, { name: 'invoice_line' }],
  });
});

test('a filter whose column has gone closes its table, and does not open it', async () => {
  await db.query('alter table invoice rename customer_id to buyer_id');
  await asAdmin(gateway).data('mutation { reload_catalog }');
  expect(await customer.data('{ _tables { name } }')).toEqual({ _tables: [] });
  expect((await customer.request('{ invoice { id } }')).data).toBeUndefined();
  expect(gateway.logs).toContainEqual({ level: 'warn', message: expect.stringContaining('customer_id') });
});
