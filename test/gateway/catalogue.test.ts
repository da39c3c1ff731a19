import { buildSchema, printSchema, validateSchema } from 'graphql';
import { describe, expect, test } from 'vitest';
import { createDatabase, startGateway, tempDir } from '../support/index.ts';

const SHOP = `
  create table customer (id int primary key, full_name text not null, credit numeric(12,4), referrer_id int references customer);
  create table purchase (id int primary key, buyer int references customer, payer int references customer);
  insert into customer values (1, 'Ada', 1.5, null), (2, 'Bo', null, 1);
  insert into purchase values (1, 1, 2);`;

async function start(sql, config = {}, files?) {
  const db = await createDatabase(sql);
  const sources = { db: { url: db.url }, ...(files && { lake: { url: tempDir(files), refresh: 0 } }) };
  const gateway = await startGateway({ sources, ...config });
  const fields = (type) => Object.keys(gateway.runtime.schema('admin').getType(type).getFields());
  return { ...gateway, db, fields };
}

describe('names', () => {
  test('foreign keys become relations with plain names', async () => {
    const { fields } = await start(SHOP);
    expect(fields('purchase')).toEqual(['id', 'buyer', 'payer', 'customer', 'customer_by_payer']);
    expect(fields('customer').filter((name) => !name.endsWith('_aggregate'))).toEqual([
      'id',
      'full_name',
      'credit',
      'referrer_id',
      'referrer',
      'customers',
      'purchases',
      'purchases_by_payer',
    ]);
  });

  test('a configured relation replaces the generated one on the same columns', async () => {
    const relations = [
      {
        table: 'purchase',
        name: 'paid_by',
        target: 'customer',
        columns: { payer: 'id' },
        kind: 'object',
        reverse: 'paid',
      },
    ];
    const { fields } = await start(SHOP, { relations });
    expect(fields('purchase')).toEqual(['id', 'buyer', 'payer', 'paid_by', 'customer']);
    expect(fields('customer')).not.toContain('purchases_by_payer');
  });

  test('odd and clashing names stay distinct, each with its own rows', async () => {
    const tables = [
      'a-b',
      'a_b',
      'city',
      'city_groups',
      'city_bool_exp',
      'Query',
      'String',
      'order_by',
      '_tables',
      '1st',
      'Émile',
      '__x',
      'constructor',
    ];
    const sql = tables.map(
      (name, index) => `create table "${name}" as select ${index} as n, 1 as "_and", 2 as "a b", 3 as a_b, 4 as "null"`,
    );
    const gateway = await start(sql.join(';'), {}, { 'city.csv': 'n\n99\n' });
    expect(validateSchema(buildSchema(printSchema(gateway.runtime.schema('admin'))))).toEqual([]);
    const names = [
      'a_b_2',
      'a_b',
      'city',
      'city_groups',
      'city_bool_exp',
      'Query',
      'String',
      'order_by',
      'db__tables',
      '_1st',
      'Emile',
      '_x',
      'constructor',
    ];
    const data = await gateway.data(`{ ${names.map((name) => `${name} { n }`).join(' ')} lake_city { n } }`);
    expect(Object.values(data).map(([{ n }]) => n)).toEqual([...tables.keys(), 99]);
    expect(
      await gateway.data(
        '{ city(where: {_and_2: {_eq: 1}}) { a_b_2 a_b null_2 } city_groups_2(by: [n]) { key { n } } }',
      ),
    ).toEqual({
      city: [{ a_b_2: 2, a_b: 3, null_2: 4 }],
      city_groups_2: [{ key: { n: 2 } }],
    });
    expect(gateway.logs.map(({ message }) => message)).toContain(
      'The name of table "a-b" in source "db" is taken: it is served as "a_b_2".',
    );
  });

  test('camelCase spells fields, arguments, operators and types as Hasura does', async () => {
    const gateway = await start(SHOP, { naming: 'camelCase' });
    const data = await gateway.data(
      `query ($where: CustomerBoolExp) {
        customer(where: $where, orderBy: {purchasesByPayerAggregate: {count: DESC_NULLS_LAST}}, distinctOn: [fullName]) { __typename fullName }
        customerByPk(id: 1) { purchasesAggregate { aggregate { varPop { id } } } }
        customerGroups(by: [referrerId], having: {count: {_isNull: false}}, orderBy: {key: {referrerId: ASC}}, limit: 1) { key { referrerId } } }`,
      { where: { referrerId: { _isNull: false }, _rowIn: [{ fullName: 'Bo' }] } },
    );
    expect(data).toEqual({
      customer: [{ __typename: 'Customer', fullName: 'Bo' }],
      customerByPk: { purchasesAggregate: { aggregate: { varPop: { id: 0 } } } },
      customerGroups: [{ key: { referrerId: 1 } }],
    });
  });

  test.each([
    [{ target: 'custmer' }, 'relations.0.target: There is no table "custmer". Did you mean "customer"?'],
    [
      { columns: { payr: 'id' } },
      'relations.0.columns.payr: Table "purchase" has no column "payr". Did you mean "payer"?',
    ],
    [{ name: 'buyer' }, 'relations.0.name: "buyer" is not a free GraphQL name'],
    [{ match: 'in_network' }, 'This match joins two IPAddress columns'],
  ])('a relation with %j stops start-up', async (change, message) => {
    const relations = [
      { table: 'purchase', name: 'who', target: 'customer', columns: { payer: 'id' }, kind: 'object', ...change },
    ];
    await expect(start(SHOP, { relations })).rejects.toThrow(message);
  });
});

describe('the catalogue', () => {
  test('describes tables, and shows a file as loaded once it has been read', async () => {
    const gateway = await start(SHOP, {}, { 'notes.csv': 'id,text\n1,x\n' });
    const { _table } = await gateway.data(
      '{ _table(name: "customer") { name source kind key columns { name type nullable position } } }',
    );
    expect(_table).toMatchObject({ name: 'customer', source: 'db', kind: 'table', key: ['id'] });
    expect(_table.columns[2]).toEqual({ name: 'credit', type: 'Decimal(12,4)', nullable: true, position: 3 });
    const loaded = async () =>
      (await gateway.data('{ _tables { name loaded } }'))._tables.find(({ name }) => name === 'notes').loaded;
    expect(await loaded()).toBe(false);
    await gateway.data('{ notes { id } }');
    expect(await loaded()).toBe(true);
  });

  test('_check_schema lists what is missing or of another type', async () => {
    const gateway = await start(SHOP);
    const { _check_schema } = await gateway.data(`{ _check_schema(table: "customer", columns: [
      {name: "credit", type: "decimal"}, {name: "credit", type: "Decimal(12,2)"}, {name: "age", type: "Int"}]) { ok problems { column expected actual } } }`);
    expect(_check_schema).toEqual({
      ok: false,
      problems: [
        { column: 'credit', expected: 'Decimal(12,2)', actual: 'Decimal(12,4)' },
        { column: 'age', expected: 'Int', actual: null },
      ],
    });
  });

  test('_check_query validates without running', async () => {
    const gateway = await start(SHOP);
    const check = async (query) =>
      (await gateway.data('query ($query: String!) { _check_query(query: $query) { ok errors } }', { query }))
        ._check_query;
    expect(await check('{ customer { id } }')).toEqual({ ok: true, errors: [] });
    expect(await check('{ customer { name } }')).toEqual({ ok: false, errors: [expect.stringContaining('"name"')] });
    expect(await check('{ customer(where: {id: {_eq: null}}) { id } }')).toMatchObject({ ok: false });
    expect(gateway.runtime.sources()[0].store.stats().statements).toBe(0);
  });

  test('reload_catalog picks up a changed table and keeps the types of the others', async () => {
    const gateway = await start(`${SHOP} create table other (id int);`);
    const before = gateway.runtime.schema('admin');
    await gateway.db.query(`alter table customer add nick text default 'n'`);
    await gateway.data('mutation { reload_catalog }');
    expect(await gateway.data('{ purchase { customer { nick } } }')).toEqual({
      purchase: [{ customer: { nick: 'n' } }],
    });
    expect(gateway.runtime.schema('admin').getType('other')).toBe(before.getType('other'));
  });

  test('a key that is declared and repeats is an error, not an arbitrary row', async () => {
    const url = tempDir({ 't.csv': 'id,v\n1,a\n1,b\n' });
    const gateway = await startGateway({ sources: { lake: { url, tables: { t: { key: ['id'] } } } } });
    const { errors } = await gateway.request('{ t_by_pk(id: 1) { v } }');
    expect(errors[0].message).toContain('Table "t" has several rows with one value of its key (id)');
  });
});
