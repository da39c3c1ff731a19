import { describe, expect, test } from 'vitest';
import { tempDir } from '../support/index.ts';
import { serve } from './serve.ts';

const related = (table) => ({ table, name: 'tag', target: 'tag', columns: { name: 'name' }, reverse: `${table}_rows` });
const { data, logs } = await serve(
  `create extension citext;
  create table tag (name citext primary key, n int);
  insert into tag values ('Red', 1), ('blue', 2);
  create table as_text (id int, name text);
  insert into as_text values (1, 'red'), (2, 'Red'), (3, 'BLUE');
  create table tagged (id int, name citext references tag);
  insert into tagged table as_text;
  create table word (name text primary key);
  create table use (id int, name citext references word);
  insert into word values ('A'), ('a');
  insert into use values (1, 'A')`,
  {},
  {
    sources: { lake: { url: tempDir({ 'in_file.csv': 'id,name\n1,red\n2,Red\n3,BLUE\n' }) } },
    relations: ['as_text', 'in_file'].map(related),
  },
);
const ids = async (table, args) => (await data(`{ rows: ${table}(${args}) { id } }`)).rows.map(({ id }) => id);

describe.each(['as_text', 'in_file'])('a relation from %s to citext heeds letter case', (table) => {
  test('in selections, filters and order alike', async () => {
    const { rows } = await data(`{ rows: ${table}(order_by: {id: asc}) { tag { n } } }`);
    expect(rows).toEqual([{ tag: null }, { tag: { n: 1 } }, { tag: null }]);
    expect(await ids(table, 'where: {_not: {tag: {}}}, order_by: {id: asc}')).toEqual([1, 3]);
    expect(await ids(table, 'order_by: [{tag: {n: asc_nulls_last}}, {id: asc}]')).toEqual([2, 1, 3]);
    expect(logs.map(({ message }) => message).join()).toContain(`"${table}.tag" matches letter case exactly`);
  });

  test('and in reverse', async () => {
    expect(await data(`{ tag(where: {${table}_rows: {}}) { n rows: ${table}_rows { id } } }`)).toEqual({
      tag: [{ n: 1, rows: [{ id: 2 }] }],
    });
  });
});

test('a foreign key from citext to text heeds letter case, and nests', async () => {
  await data('mutation { insert_word_one(object: {name: "b", uses: {data: [{id: 2}]}}) { name } }');
  const { word } = await data('{ word { name uses { id } } }');
  expect(Object.fromEntries(word.map(({ name, uses }) => [name, uses]))).toEqual({
    A: [{ id: 1 }],
    a: [],
    b: [{ id: 2 }],
  });
});

test('a dataset keeps a relation that ignores letter case only if it can too', async () => {
  await data(`mutation {
    filter_table(table: "tagged", as: "viewed", where: {id: {_gt: 0}}) { row_count }
    cast_table(table: "tagged", as: "copied", columns: [{name: "id", type: "String"}]) { row_count }
  }`);
  expect(await ids('viewed', 'where: {tag: {n: {_eq: 1}}}, order_by: {id: asc}')).toEqual([1, 2]);
  await expect(data('{ copied { tag { n } } }')).rejects.toThrow('Cannot query field');
});
