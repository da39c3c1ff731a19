import { beforeAll, describe, expect, test } from 'vitest';
import { SHOP, startShop, typesOf } from './fixture.ts';

let shop: Awaited<ReturnType<typeof startShop>>;
beforeAll(async () => {
  shop = await startShop({
    sql: `${SHOP}
      create table raw (code text primary key, n text, day text);
      insert into raw values ('1', '7', '2024-03-01'), ('2', '1.5', 'soon'), ('3', 'x', null), ('4', '1.5', '2024-02-30');
      create table padded (code text primary key); insert into padded values ('1'), ('01');
      create table old_customer ("ID" bigint, "Name" text, credit int, since date);
      insert into old_customer values (9007199254740993, 'Zed', 3, '2001-02-03');
      create table doc (id int primary key, body jsonb); insert into doc values (1, '[1.50, {"a": null}, null]'), (2, 'null');`,
    lake: { tables: { visits: { key: ['id'] } } },
    relations: [
      { table: 'visits', name: 'customer', target: 'customer', columns: { customer_id: 'id' }, kind: 'object' },
    ],
    functions: { initial: (text) => (text === 'Cy' ? null : text[0]), fussy: () => JSON.parse('{') },
  });
});

const ids = async (table, args = '') =>
  (await shop.data(`{ rows: ${table}(order_by: {id: asc} ${args}) { id } }`)).rows.map(({ id }) => id);
const exists = async (name) => (await shop.data(`{ _table(name: "${name}") { name } }`))._table !== null;

describe('cast_table', () => {
  const columns = 'columns: [{name: "n", type: "Int"}, {name: "day", type: "date"}]';
  const rejects = [
    { column: 'n', count: 3, examples: ['1.5', 'x'] },
    { column: 'day', count: 2, examples: ['soon', '2024-02-30'] },
  ];

  test('gives a typed table with every read feature, its key and its relations', async () => {
    const made = await shop.make(
      'cast_table(table: "invoice", as: "bills", columns: [{name: "total", type: "Decimal(6,2)"}])',
    );
    expect(made).toMatchObject({ row_count: '4', rejects: [], table: { name: 'bills', kind: 'dataset', key: ['id'] } });
    expect(made.preview[1]).toEqual({ id: 11, customer_id: 1, total: '3.00', note: '' });
    expect(
      await shop.data(`{
        bills(where: {total: {_gt: "2"}, customer: {name: {_eq: "Ada"}}}, order_by: {total: asc}) { total customer { name } }
        bills_by_pk(id: 13) { total }
        bills_aggregate { aggregate { sum { total } } }
        bills_groups(by: [customer_id], order_by: {count: desc}, limit: 1) { key { customer_id } aggregate { count } }
        bills_connection(first: 1) { nodes { id } totalCount }
      }`),
    ).toMatchObject({
      bills: [
        { total: '3.00', customer: { name: 'Ada' } },
        { total: '12.50', customer: { name: 'Ada' } },
      ],
      bills_by_pk: { total: '100.00' },
      bills_aggregate: { aggregate: { sum: { total: '115.75' } } },
      bills_groups: [{ key: { customer_id: 1 } }],
      bills_connection: { nodes: [{ id: 10 }] },
    });
    expect((await shop.refusal('mutation { delete_bills(all: true) { affected_rows } }')).code).toBe(
      'validation-failed',
    );
  });

  test('under FAIL names each column, its count and examples, and creates nothing', async () => {
    const error = await shop.refuse(`cast_table(table: "raw", as: "failed", ${columns})`);
    expect(error).toMatchObject({ code: 'cast-failed', rejects });
    expect(error.message).toContain('Column "n" has 3 values that Int cannot hold exactly, such as "1.5", "x"');
    expect(await exists('failed')).toBe(false);
  });

  test('under SET_NULL and DROP_ROW reports the same rejects', async () => {
    const nulled = await shop.make(`cast_table(table: "raw", as: "nulled", ${columns}, on_error: SET_NULL)`);
    expect(nulled).toMatchObject({ row_count: '4', rejects });
    expect(nulled.preview.map(({ n }) => n)).toEqual([7, null, null, null]);
    const dropped = await shop.make(`cast_table(table: "raw", as: "dropped", ${columns}, on_error: DROP_ROW)`);
    expect(dropped).toMatchObject({ row_count: '1', rejects, preview: [{ code: '1', n: 7, day: '2024-03-01' }] });
  });

  test('keeps a key that is cast, unless it has come to repeat', async () => {
    const cast = (table) =>
      shop.make(`cast_table(table: "${table}", as: "${table}_int", columns: [{name: "code", type: "Int"}])`);
    expect((await cast('raw')).table.key).toEqual(['code']);
    expect(await cast('padded')).toMatchObject({ row_count: '2', table: { key: [] } });
  });
});

describe('filter_table', () => {
  test.each([
    ['customer', 'columns: ["country"], values: [["UK"]]', [1, 4]],
    ['customer', 'columns: ["country"], values: [["UK"]], exclude: true', [2, 3]],
    ['customer', 'columns: ["id", "credit"], values: [[1, 10.5], [4, "7.001"], [3, 0]]', [1, 3]],
    ['customer', 'columns: ["id"], values: []', []],
    ['customer', 'columns: ["id"], values: [], exclude: true', [1, 2, 3, 4]],
    ['customer', 'where: {credit: {_gt: 1}}, exclude: true', [2, 3]],
    ['customer', 'where: {invoices: {total: {_eq: "3"}}}', [1]],
    ['customer', 'where: {country: {_eq: "UK"}}, columns: ["id"], values: [[1], [2]]', [1]],
    ['customer', 'columns: ["id"], values_from: {table: "invoice", columns: ["customer_id"]}', [1, 2, 4]],
    ['customer', 'columns: ["id"], values_from: {table: "visits", columns: ["customer_id"]}, exclude: true', [2, 4]],
    ['visits', 'columns: ["customer_id"], values_from: {table: "invoice"}', [1, 2]],
    ['visits', 'columns: ["customer_id"], values_from: {table: "invoice"}, exclude: true', [3, 4]],
    ['visits', 'where: {customer: {name: {_eq: "Cy"}}}', [3]],
  ])('of %s with %s', async (table, args, expected) => {
    const made = await shop.make(`filter_table(table: "${table}", as: "some", ${args}, replace: true)`);
    expect(made.row_count).toBe(String(expected.length));
    expect(made.preview.map(({ id }) => id)).toEqual(expected);
    expect(await ids('some')).toEqual(expected);
  });

  test('holds by key, in aggregates and in a dataset made from it', async () => {
    await shop.make('filter_table(table: "customer", as: "british", where: {country: {_eq: "UK"}})');
    await shop.make('cast_table(table: "british", as: "british_float", columns: [{name: "credit", type: "Float"}])');
    await shop.make('filter_table(table: "british_float", as: "rich", where: {credit: {_gt: 8}})');
    expect(
      await shop.data(`{
        british_by_pk(id: 2) { id }
        british_aggregate { aggregate { count } }
        rich { credit invoices(order_by: {id: asc}) { id } }
      }`),
    ).toEqual({
      british_by_pk: null,
      british_aggregate: { aggregate: { count: 2 } },
      rich: [{ credit: 10.5, invoices: [{ id: 10 }, { id: 11 }] }],
    });
  });

  test('joins in the engine when the other table has too many values to carry', async () => {
    const small = await startShop({ limits: { valueSet: 2 } });
    const filter = (more) =>
      small.make(
        `filter_table(table: "visits", as: "v", replace: true, columns: ["customer_id"], values_from: {table: "invoice"}, ${more})`,
      );
    const kept = async (more) => (await filter(more)).preview.map(({ id }) => id).sort();
    expect(await kept('')).toEqual([1, 2]);
    expect(await kept('exclude: true')).toEqual([3, 4]);
    expect(await kept('where: {page: {_eq: "home"}}')).toEqual([1]);
    expect(await kept('where: {page: {_eq: "home"}}, exclude: true')).toEqual([2, 3, 4]);
  });
});

describe('reshape_table', () => {
  test('selects, renames and reorders, in the input’s own store', async () => {
    const made = await shop.make(
      'reshape_table(table: "invoice", as: "slim", columns: [{name: "who", from: "customer_id"}, {name: "nr", position: 1}, {name: "total"}])',
      'table { source key } preview(limit: 1)',
    );
    expect(made).toEqual({ table: { source: 'db', key: ['nr'] }, preview: [{ who: 1, nr: 10, total: '12.50' }] });
    expect(await shop.data('{ slim(where: {who: {_eq: 2}}) { nr customer { name } } }')).toEqual({
      slim: [{ nr: 12, customer: { name: 'Bo' } }],
    });
  });

  test('adds typed nulls, and applies functions in order', async () => {
    const made = await shop.make(`reshape_table(table: "customer", as: "tidy", columns: [
      {name: "id"}, {name: "at", type: "IPAddress"}, {name: "name", apply: ["initial", "lower"]}, {name: "Name", from: "name", apply: ["upper"]}
    ])`);
    expect(typesOf(made)).toEqual({ id: 'Int', at: 'IPAddress', name: 'String', Name: 'String' });
    expect(made.preview.slice(1, 3)).toEqual([
      { id: 2, at: null, name: 'b', Name: 'BO' },
      { id: 3, at: null, name: null, Name: 'CY' },
    ]);
    expect(await ids('tidy', 'where: {at: {_is_null: true}}')).toEqual([1, 2, 3, 4]);
  });

  test('reports a function that throws as a failed cast', async () => {
    const error = await shop.refuse(
      'reshape_table(table: "customer", as: "x", columns: [{name: "name", apply: ["fussy"]}])',
    );
    expect(error).toMatchObject({
      code: 'cast-failed',
      message: expect.stringContaining('Function "fussy" refused "Ada"'),
    });
  });
});

test('union_tables pairs columns in any letter case, widens their types and fills the rest with null', async () => {
  const made = await shop.make('union_tables(tables: ["customer", "old_customer", "visits"], as: "everyone")');
  expect(made).toMatchObject({ row_count: '9', table: { key: [] } });
  expect(typesOf(made)).toMatchObject({
    id: 'BigInt',
    name: 'String',
    credit: 'Decimal(12,2)',
    since: 'Date',
    page: 'String',
  });
  expect(await shop.data('{ everyone(order_by: {id: desc}, limit: 1) { id name credit country since } }')).toEqual({
    everyone: [{ id: '9007199254740993', name: 'Zed', credit: '3.00', country: null, since: '2001-02-03' }],
  });
});

test.each([
  [
    'customer',
    'tags',
    '',
    [
      [1, 'new'],
      [1, 'vip'],
      [4, 'vip'],
      [4, null],
    ],
  ],
  [
    'invoice',
    'note',
    'separator: "|"',
    [
      [10, 'a'],
      [10, 'b'],
      [13, 'c'],
    ],
  ],
  [
    'invoice',
    'note',
    'separator: ""',
    [
      [10, 'a'],
      [10, '|'],
      [10, 'b'],
      [13, 'c'],
    ],
  ],
  [
    'doc',
    'body',
    '',
    [
      [1, 1.5],
      [1, { a: null }],
      [1, null],
    ],
  ],
])('explode_table gives a row for each item of %s.%s %s', async (table, column, more, expected) => {
  const made = await shop.make(
    `explode_table(table: "${table}", as: "items", column: "${column}", ${more}, replace: true)`,
  );
  expect(made.preview.map((row) => [row.id, row[column]])).toEqual(expected);
  expect(made.table.key).toEqual([]);
});

test('dry_run answers as usual and creates nothing', async () => {
  const field = (more) =>
    `cast_table(table: "raw", as: "trial", columns: [{name: "n", type: "Float"}], on_error: SET_NULL, ${more})`;
  const dry = await shop.make(field('dry_run: true'));
  expect(await exists('trial')).toBe(false);
  expect(await shop.make(field(''))).toEqual(dry);
});

test('one request can make a dataset from the one that it made before', async () => {
  const { b } = await shop.data(`mutation {
    a: explode_table(table: "customer", as: "tagged", column: "tags") { row_count }
    b: filter_table(table: "tagged", as: "vips", columns: ["tags"], values: [["vip"]]) { row_count }
  }`);
  expect(b.row_count).toBe('2');
});

describe('replace and drop_dataset', () => {
  beforeAll(async () => {
    await shop.make('filter_table(table: "customer", as: "base", where: {id: {_lt: 3}})');
    await shop.make('cast_table(table: "base", as: "child", columns: [{name: "credit", type: "String"}])');
  });

  test('a replacement reaches the datasets made from it, and may not break them', async () => {
    await shop.make('filter_table(table: "customer", as: "base", where: {id: {_gt: 3}}, replace: true)');
    expect(await ids('child')).toEqual([4]);
    for (const field of [
      'reshape_table(table: "customer", as: "base", columns: [{name: "id"}], replace: true)',
      'filter_table(table: "child", as: "base", where: {id: {_gt: 0}}, replace: true)',
      'filter_table(table: "base", as: "base", where: {id: {_gt: 0}}, replace: true)',
    ])
      expect((await shop.refuse(field)).code).toBe('dependency-error');
    expect(await ids('child')).toEqual([4]);
  });

  test('a dataset is dropped after its dependants, and a stored table never', async () => {
    const drop = (name) => `mutation { drop_dataset(name: "${name}") }`;
    expect(await shop.refusal(drop('base'))).toMatchObject({
      code: 'dependency-error',
      message: expect.stringContaining('"child"'),
    });
    expect((await shop.refusal(drop('customer'))).code).toBe('validation-failed');
    for (const name of ['child', 'base']) expect(await shop.data(drop(name))).toEqual({ drop_dataset: true });
    expect((await shop.refusal(drop('base'))).code).toBe('not-found');
    expect((await shop.refusal('{ base { id } }')).code).toBe('validation-failed');
    expect(await ids('customer')).toEqual([1, 2, 3, 4]);
  });
});

test('row writes and dataset mutations in one request are refused before either runs', async () => {
  const error = await shop.refusal(`mutation {
    filter_table(table: "customer", as: "mixed", where: {id: {_eq: 1}}) { row_count }
    delete_invoice(all: true) { affected_rows }
  }`);
  expect(error.message).toContain('cannot share a transaction');
  expect([await exists('mixed'), await ids('invoice')]).toEqual([false, [10, 11, 12, 13]]);
});

const ANY = 'where: {id: {_eq: 1}}';
test.each([
  [`filter_table(table: "custmer", as: "x", ${ANY})`, 'not-found', 'Did you mean "customer"?'],
  [`filter_table(table: "customer", as: "invoice", ${ANY}, replace: true)`, 'already-exists', 'never replaced'],
  [`filter_table(table: "customer", as: "invoice_aggregate", ${ANY})`, 'already-exists', 'table "invoice"'],
  [`filter_table(table: "customer", as: "_tables", ${ANY})`, 'already-exists', 'the catalogue'],
  [`filter_table(table: "customer", as: "Query", ${ANY})`, 'already-exists', 'a type'],
  [`filter_table(table: "customer", as: "../x", ${ANY})`, 'validation-failed', 'cannot name a dataset'],
  ['filter_table(table: "customer", as: "x")', 'validation-failed', 'no condition'],
  ['filter_table(table: "customer", as: "x", where: {id: {}})', 'validation-failed', 'id'],
  ['filter_table(table: "customer", as: "x", where: {nme: {_eq: "a"}})', 'validation-failed', 'Did you mean "name"?'],
  ['filter_table(table: "customer", as: "x", columns: ["id"], values: [["one"]])', 'validation-failed', 'Tuple 1'],
  ['filter_table(table: "customer", as: "x", columns: ["id"], values: [[1], [null]])', 'validation-failed', 'Tuple 2'],
  ['filter_table(table: "customer", as: "x", columns: ["id"], values: [[1, 2]])', 'validation-failed', '2 items'],
  ['cast_table(table: "customer", as: "x", columns: [{name: "id", type: "Flot"}])', 'validation-failed', '"Float"'],
  ['cast_table(table: "customer", as: "x", columns: [{name: "id", type: "Date"}])', 'validation-failed', 'epoch_s'],
  ['cast_table(table: "customer", as: "x", columns: [])', 'validation-failed', 'empty'],
  ['reshape_table(table: "customer", as: "x", columns: [{name: "nme"}])', 'validation-failed', 'Did you mean "name"?'],
  ['reshape_table(table: "customer", as: "x", columns: [{name: "a", position: 0}])', 'validation-failed', '1 to 5'],
  ['reshape_table(table: "customer", as: "x", columns: [{name: "id"}, {name: "id"}])', 'validation-failed', 'twice'],
  [
    'reshape_table(table: "customer", as: "x", columns: [{name: "name", apply: ["toString"]}])',
    'validation-failed',
    'no function',
  ],
  ['explode_table(table: "customer", as: "x", column: "name")', 'validation-failed', '"separator"'],
  ['explode_table(table: "customer", as: "x", column: "id")', 'validation-failed', 'Only a list'],
  [
    'cast_table(table: "customer", as: "x", columns: [{name: "name", type: "[{a: Int, A: Int}]"}])',
    'validation-failed',
    'more than case',
  ],
  ['union_tables(tables: [], as: "x")', 'validation-failed', 'empty'],
])('refuses %s', async (field, code, words) => {
  expect(await shop.refuse(field)).toMatchObject({ code, message: expect.stringContaining(words) });
});
