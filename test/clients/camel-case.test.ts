import { isEnumType, isIntrospectionType } from 'graphql';
import { expect, test } from 'vitest';
import { startDemo } from '../../src/demo/start.ts';
import { createGateway } from '../../src/index.ts';
import { cleanUp, startGateway, tempDir } from '../support/index.ts';

const demo = await startDemo();
cleanUp(demo.close);
const select = { columns: ['id', 'monthly_cost'], filter: { team_id: { _is_null: true } } };
const config = { ...demo.config, roles: { audit: { hosts: { select } } } };
const snake = await startGateway(config, { dataDir: tempDir() });
const camel = await startGateway({ ...config, naming: 'camelCase' }, { dataDir: tempDir() });

const respell = (text) => text.replace(/(?<=[a-z])_([a-z])/g, (_, letter) => letter.toUpperCase());
/** Respells all but the strings of a document. */
const camelDocument = (query) =>
  query.replace(/"[^"]*"|\w+/g, (token) => {
    if (/^(asc|desc)/.test(token)) return token.toUpperCase();
    return token.startsWith('"') || /^[A-Z_]+$/.test(token) ? token : respell(token);
  });
const camelKeys = (data) => JSON.parse(JSON.stringify(data).replace(/"\w+":/g, respell));

test('no name of the schema is left in snake case', () => {
  const names = Object.values(camel.runtime.schema('admin').getTypeMap())
    .filter((type) => !isIntrospectionType(type))
    .flatMap((type) => [
      type,
      ...(isEnumType(type) ? type.getValues() : []),
      ...Object.values(type.getFields?.() ?? {}).flatMap((field) => [field, ...(field.args ?? [])]),
    ])
    .map(({ name }) => name);
  expect(names).toEqual(expect.arrayContaining(['HostsBoolExp', 'hostsByPk', '_inNetwork', 'DESC_NULLS_LAST']));
  // Constraints keep the names that Postgres gave them.
  expect([...new Set(names.filter((name) => /[a-z]_/.test(name) && !/_p?key$/.test(name)))]).toEqual([]);
});

test.each([
  '{ hosts_by_pk(id: 1) { monthly_cost team_id site { name } } }',
  '{ hosts(distinct_on: team_id, order_by: [{ team_id: desc_nulls_last }, { id: asc }]) { id team_id } }',
  '{ hosts(where: { team_id: { _is_null: true }, tags: { _contained_in: ["linux"] } }, order_by: { id: asc }) { id } }',
  '{ hosts(where: { _row_in: [{ site_id: 1, active: true }], specs: { _has_key: "cores" } }, order_by: { id: asc }) { id } }',
  '{ flows_aggregate(where: { src: { _in_network: "10.1.2.0/24" } }) { aggregate { count stddev_pop { cost } } } }',
  '{ teams(where: { hosts_aggregate: { count: { predicate: { _gt: 1 } } } }, order_by: { hosts_aggregate: { sum: { monthly_cost: desc } } }) { name } }',
  '{ hosts_groups(by: [site_id], having: { max: { monthly_cost: { _gt: 1 } } }, order_by: { key: { site_id: asc } }) { key { site_id } aggregate { count(columns: [team_id], distinct: true) } } }',
  '{ hosts_connection(first: 2, order_by: { monthly_cost: desc }) { totalCount nodes { monthly_cost } } }',
  '{ sites(where: { location: { _st_d_within: { distance: 1, from: "POINT(4 52)" } } }, order_by: { id: asc }) { hosts_aggregate { aggregate { count } } } }',
  '{ inventory_import(order_by: { asset: asc }) { asset } }',
])('reads the same: %s', async (query) => {
  const expected = await snake.data(query);
  expect(JSON.stringify(expected)).not.toContain('[]');
  expect(await camel.data(camelDocument(query))).toEqual(camelKeys(expected));
});

test('the catalogue speaks in the names of the schema', async () => {
  const data = await camel.data(`{
    _table(name: "inventoryImport") { name }
    hosts: _table(name: "hosts") { columns { name } }
    _checkSchema(table: "hosts", columns: [{ name: "monthlyCost", type: "Decimal" }]) { ok }
    _checkQuery(query: "{ hostsByPk(id: 1) { teamId } }") { ok }
  }`);
  expect(data).toMatchObject({
    _table: { name: 'inventoryImport' },
    _checkSchema: { ok: true },
    _checkQuery: { ok: true },
  });
  expect(data.hosts.columns).toContainEqual({ name: 'monthlyCost' });
});

test('a role written with the stored names still holds', async () => {
  const gateway = await createGateway({ ...config, naming: 'camelCase', dataDir: tempDir() });
  cleanUp(gateway.close);
  const { data } = await gateway.execute({
    query: '{ hosts(orderBy: { id: ASC }) { id monthlyCost } }',
    role: 'audit',
  });
  const all = await snake.data(
    '{ hosts(where: { team_id: { _is_null: true } }, order_by: { id: asc }) { id monthly_cost } }',
  );
  expect(data).toEqual(camelKeys(all));
  expect(data.hosts).toHaveLength(3);
});

test('writes', async () => {
  const data = await camel.data(`mutation {
    insertHostsOne(
      object: { id: 100, name: "new", address: "10.9.9.9", monthlyCost: "1.00", specs: { disk_kind: "ssd", a: 1 }, team: { data: { name: "New" } } }
    ) { monthlyCost team { name } }
    insertHosts(
      objects: { name: "new", address: "10.9.9.9", siteId: 2 }
      onConflict: { constraint: hosts_name_key, updateColumns: [siteId] }
    ) { affectedRows returning { siteId } }
    updateHostsByPk(pkColumns: { id: 100 }, _deleteKey: { specs: "a" }) { specs }
    updateHostsMany(updates: [{ where: { id: { _eq: 100 } }, _inc: { monthlyCost: "0.50" } }]) { changes { columns } }
    deleteHostsByPk(id: 100) { monthlyCost }
  }`);
  expect(data).toEqual({
    insertHostsOne: { monthlyCost: '1.00', team: { name: 'New' } },
    insertHosts: { affectedRows: 1, returning: [{ siteId: 2 }] },
    updateHostsByPk: { specs: { disk_kind: 'ssd' } },
    updateHostsMany: [{ changes: [{ columns: ['monthlyCost'] }] }],
    deleteHostsByPk: { monthlyCost: '1.50' },
  });
});

test('datasets', async () => {
  const made = await camel.data(`mutation {
    castTable(table: "inventoryImport", as: "typed_stock", columns: [{ name: "quantity", type: "Int" }], onError: DROP_ROW) {
      table { name } rowCount rejects { column count }
    }
    filterTable(table: "hosts", as: "lostHosts", where: { teamId: { _isNull: true } }) { rowCount }
    reshapeTable(table: "lostHosts", as: "costs", columns: [{ name: "cost_each", from: "monthlyCost" }]) { preview(limit: 1) }
    tried: filterTable(table: "hosts", as: "none", columns: ["siteId"], valuesFrom: { table: "lostHosts", columns: ["siteId"] }, dryRun: true) { rowCount }
    unionTables(tables: ["lostHosts", "lostHosts"], as: "twice") { rowCount }
    explodeTable(table: "typedStock", as: "labels", column: "labels", separator: ";") { rowCount }
  }`);
  expect(made).toMatchObject({
    castTable: { table: { name: 'typedStock' }, rowCount: '5', rejects: [{ column: 'quantity', count: 1 }] },
    filterTable: { rowCount: '3' },
    reshapeTable: { preview: [{ costEach: expect.any(String) }] },
    tried: { rowCount: '15' },
    unionTables: { rowCount: '6' },
    explodeTable: { rowCount: '10' },
  });
  expect(await camel.data('{ typedStockAggregate { aggregate { sum { quantity } } } }')).toEqual({
    typedStockAggregate: { aggregate: { sum: { quantity: '49' } } },
  });
  await camel.data(
    'mutation { saveDataset(table: "costs", to: { source: "inventory", name: "saved_costs", fitText: true }) { rowCount } }',
  );
  expect((await camel.data('{ savedCosts { costEach } }')).savedCosts).toHaveLength(3);
  expect(await camel.data('mutation { dropDataset(name: "labels") }')).toEqual({ dropDataset: true });
});
