import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { startShop } from './fixture.ts';

const page = readFileSync(new URL('../../docs/datasets.md', import.meta.url), 'utf8');
const recipes = page
  .split('\n## ')
  .find((section) => section.startsWith('Recipes'))
  .split('\n### ')
  .slice(1)
  .map((section) => {
    const blocks = (language) =>
      [...section.matchAll(new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``, 'g'))].map((found) => found[1]);
    return { title: section.split('\n')[0], documents: blocks('graphql'), answer: JSON.parse(blocks('json')[0]) };
  });

const TYPES = ['int', 'text', 'numeric(8,2)', 'date', 'inet', 'boolean', 'jsonb', 'bigint[]'];
const list = (count, item) => Array.from({ length: count }, (_, index) => item(index)).join(', ');

let shop: Awaited<ReturnType<typeof startShop>>;
beforeAll(async () => {
  shop = await startShop({
    sql: `
      create table layout (${list(400, (index) => `f${index} ${TYPES[index % 8]}`)});
      create table narrow as select ${list(16, (index) => `(n + ${index})::text as f${index * 24}`)} from generate_series(1, 2) n;
      create table orders_2024 (id bigint, "Total" numeric(6,2), coupon text); insert into orders_2024 values (2, 12.5, 'SPRING');
      create table shifts (id int primary key, day text, start time);
      insert into shifts values (1, 'M', '09:00'), (2, 'M', '17:00'), (3, 'W', '09:00');
      create table courses (id int primary key, room text, days text); insert into courses values (1, 'A', 'M,W,F'), (2, 'B', 'M');`,
    files: {
      'inventory_import.csv':
        'id,address,price,bought,active\n001,2001:DB8:0::1,"1,250",01/03/2024,yes\n002,10.0.0.1,9.999,2/3/2024,N\n003,10.0.0.2,5,31/02/2024,\n',
      'orders_2023.csv': 'ID,total\n1,40\n',
      'closed_days.csv': 'code,why\nW,fair\n',
      'free_rooms.csv': 'room,day\nA,W\nB,F\n',
    },
  });
});

test('the page has six recipes', () => expect(recipes).toHaveLength(6));

test.each(recipes)('$title', async ({ documents, answer }) => {
  let data = {};
  for (const document of documents) data = await shop.data(document, data._table);
  expect(data).toEqual(answer);
});

test('the fitted table has the layout’s types, with its own values and nulls', async () => {
  const { fitted, layout, rows } = await shop.data(`{
    fitted: _table(name: "fitted") { columns { name type } }
    layout: _table(name: "layout") { columns { name type } }
    rows: fitted(where: {f4: {_is_null: true}}, order_by: {f0: desc}, limit: 1) { f0 f1 f24 f360 f398 f399 }
  }`);
  expect([fitted.columns.length, fitted]).toEqual([400, layout]);
  expect(rows).toEqual([{ f0: 2, f1: null, f24: 3, f360: 17, f398: null, f399: null }]);
});
