import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { createDatabase, startGateway, tempDir } from '../support/index.ts';

const buildHasuraProvider = createRequire(import.meta.url)('ra-data-hasura').default;

const database = await createDatabase(`
  create table authors (id serial primary key, name text not null);
  create table posts (
    id serial primary key, title text not null, price numeric(6, 2), published date, author_id int references authors
  );
  insert into authors (name) values ('Author A'), ('Author B');
  insert into posts (title, price, published, author_id)
  select 'Post ' || n, n * 1.5, date '2024-01-01' + n, 1 + n % 2 from generate_series(1, 12) n;
`);
const lake = tempDir({ 'tags.csv': 'id,label\n1,red\n2,green\n3,grey\n' });
const { url } = await startGateway({
  sources: { db: { url: database.url }, lake: { url: lake, tables: { tags: { key: ['id'] } } } },
});
const provider = await buildHasuraProvider({ clientOptions: { uri: url } });

const ROWS = 'select id, title, price, published::text, author_id from posts';
const list = (resource, filter, page = 1, perPage = 5) =>
  provider.getList(resource, { pagination: { page, perPage }, sort: { field: 'id', order: 'DESC' }, filter });

test('lists a page, with the total', async () => {
  expect(await list('posts', {}, 2)).toEqual({
    data: await database.query(`${ROWS} order by id desc limit 5 offset 5`),
    total: 12,
  });
});

test.each([
  [{ title: 'post 1' }, "title ilike '%post 1%'"],
  [{ 'price@_gte': 15, author_id: 1 }, 'price >= 15 and author_id = 1'],
  [{ 'published@_lt': '2024-01-04' }, "published < '2024-01-04'"],
  [{ 'author#name@_eq': 'Author B' }, 'author_id = 2'],
  [{ ids: [2, 3] }, 'id in (2, 3)'],
])('filters by %j', async (filter, condition) => {
  const rows = await database.query(`${ROWS} where ${condition} order by id desc`);
  expect(rows).not.toHaveLength(0);
  expect(await list('posts', filter, 1, 20)).toEqual({ data: rows, total: rows.length });
});

test('reads one, several, and those of a parent', async () => {
  expect((await provider.getOne('authors', { id: 2 })).data).toEqual({ id: 2, name: 'Author B' });
  expect((await provider.getMany('authors', { ids: [1, 2] })).data).toHaveLength(2);
  const paging = { pagination: { page: 1, perPage: 2 }, sort: { field: 'price', order: 'ASC' }, filter: {} };
  expect(await provider.getManyReference('posts', { target: 'author_id', id: 1, ...paging })).toEqual({
    data: await database.query(`${ROWS} where author_id = 1 order by price limit 2`),
    total: 6,
  });
});

test('lists a file as it lists a table', async () => {
  const { data, total } = await list('tags', { label: 'gre' });
  expect([data.map(({ label }) => label), total]).toEqual([['grey', 'green'], 2]);
});

test('creates, updates and deletes', async () => {
  const stored = () => database.query(`${ROWS} where id > 12`);
  const { data: made } = await provider.create('posts', { data: { title: 'New', price: 9.9, author_id: 1 } });
  expect(made).toEqual({ id: 13, title: 'New', price: '9.90', published: null, author_id: 1 });
  expect(await stored()).toEqual([made]);

  const edited = { ...made, title: 'Edited' };
  expect((await provider.update('posts', { id: 13, data: edited, previousData: made })).data).toEqual(edited);
  expect(await stored()).toEqual([edited]);

  expect((await provider.delete('posts', { id: 13, previousData: edited })).data).toEqual(edited);
  expect(await stored()).toEqual([]);
});

test('saves a form in which nothing changed', async () => {
  const { data } = await provider.getOne('posts', { id: 5 });
  expect(await provider.update('posts', { id: 5, data, previousData: data })).toEqual({ data });
  expect(await database.query(`${ROWS} where id = 5`)).toEqual([data]);
});

test('updates and deletes many', async () => {
  await provider.updateMany('posts', { ids: [1, 2], data: { price: '0.00' } });
  expect(await database.query('select id from posts where price = 0 order by id')).toEqual([{ id: 1 }, { id: 2 }]);
  await provider.deleteMany('posts', { ids: [1, 2] });
  expect(await database.query('select min(id), count(*)::int from posts')).toEqual([{ min: 3, count: 10 }]);
});
