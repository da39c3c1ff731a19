import { lexicographicSortSchema, printSchema, validateSchema } from 'graphql';
import { expect, test } from 'vitest';
import { SHOP, startShop } from './fixture.ts';

const all = (table, name, more = '') => `union_tables(tables: ["${table}"], as: "${name}", ${more}) { row_count }`;

test('a schema that is swapped step by step is the one that a fresh start builds', async () => {
  const select = { columns: '*' };
  const first = await startShop({
    sql: `${SHOP} create type mood as enum ('ok'); create table apart (id int, mood mood)`,
  });
  await first.data(`mutation { ${all('visits', 'seen')} }`);
  const settings = {
    relations: [{ table: 'customer', name: 'seen', target: 'seen', columns: { id: 'customer_id' }, kind: 'array' }],

    roles: { reader: { invoice: { select }, customer: { select }, seen: { select }, later_on: { select } } },
  };
  const shop = await first.start(settings);
  const printed = ({ runtime }) =>
    ['admin', 'reader'].map((role) => printSchema(lexicographicSortSchema(runtime.schema(role))));
  const steps = [
    all('apart', 'later_on'),
    // A table that others lead to changes its columns.
    'reshape_table(table: "visits", as: "seen", columns: [{name: "customer_id"}, {name: "at", type: "Date"}], replace: true) { row_count }',
    // Its types want names that those of a stored table have.
    all('visits', 'apart_max'),
    'drop_dataset(name: "apart_max")',
    all('invoice', 'later_on', 'replace: true'),
    'drop_dataset(name: "later_on")',
  ];
  let before = printed(shop);
  for (const step of steps) {
    await shop.data(`mutation { ${step} }`);
    const fresh = await first.start(settings);
    const now = printed(shop);
    expect(now, step).toEqual(printed(fresh));
    expect(now).not.toEqual(before);
    const schema = shop.runtime.schema('admin');
    expect(validateSchema(new schema.constructor({ ...schema.toConfig(), assumeValid: false }))).toEqual([]);
    before = now;
    await fresh.close();
  }
});
