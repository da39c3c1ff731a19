import { expect, test } from 'vitest';
import { createDatabase, startGateway } from '../support/index.ts';
import { AUTH, as, asAdmin } from './callers.ts';

const db = await createDatabase(`
  create table invoice (id int primary key);
  insert into invoice values (1);
  create table doc (id int)`);
const select = { select: { columns: '*' } };
const start = (grants) => startGateway({ sources: { db: { url: db.url } }, auth: AUTH, roles: { reader: grants } });

test.each(['recent', 'invoice_2', 'invoice2', 'ds1'])('dataset "%s" can be granted before it is made', async (name) => {
  const gateway = await start({ [name]: select });
  await asAdmin(gateway).data(`mutation { union_tables(tables: ["invoice"], as: "${name}") { row_count } }`);
  expect(await (await as(gateway, { role: 'reader' })).data(`{ ${name} { id } }`)).toEqual({ [name]: [{ id: 1 }] });
});

test.each([
  ['invocie', select, 'invoice'],
  ['invoices', select, 'invoice'],
  ['dok', select, 'doc'],
  ['invoice_table', { delete: { filter: {} } }, 'invoice'],
])('a grant on "%s" stops start-up with the nearest name', async (name, grant, nearest) => {
  await expect(start({ [name]: grant })).rejects.toThrow(`There is no table "${name}". Did you mean "${nearest}"?`);
});
