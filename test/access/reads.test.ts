import { getIntrospectionQuery } from 'graphql';
import { describe, expect, test } from 'vitest';
import { as, asAdmin } from './callers.ts';
import { homes } from './homes.ts';

// Tenant 1 has projects 1 and 2 and tasks 1 to 4. Task 4 is in another's project, and task 5 is another's in project 2.
// Whatever the role must not learn of is named "hidden".
const fixture = {
  sql: `
    create table project (id int primary key, tenant int, name text, hidden_cost int);
    insert into project values (1, 1, 'b', 10), (2, 1, 'c', 20), (3, 2, 'a', 30), (4, 2, 'd', 40), (5, 2, 'e', 50), (6, null, 'f', 60);
    create table task (id int primary key, tenant int, project_id int, hours int, hidden_note text);
    insert into task values (1, 1, 1, 1, 'x'), (2, 1, 1, 2, 'x'), (3, 1, 2, 4, 'x'), (4, 1, 3, 8, 'x'), (5, 2, 2, 16, 'x'), (6, 2, 2, 32, 'x');
    create table hidden_member (id int primary key, project_id int, login text);
    insert into hidden_member values (1, 2, 'ann'), (2, 3, 'ann'), (3, 1, 'o''x');
    create table vote (hidden_id int primary key, score int);
    insert into vote values (1, 5), (2, 5)`,
  tables: {
    project: { key: ['id'] },
    task: { key: ['id'] },
    vote: { key: ['hidden_id'] },
    hidden_member: { key: ['id'] },
  },
  relations: [
    { table: 'task', name: 'project', target: 'project', columns: { project_id: 'id' }, reverse: 'tasks' },
    {
      table: 'hidden_member',
      name: 'project',
      target: 'project',
      columns: { project_id: 'id' },
      reverse: 'hidden_members',
    },
  ],
};
const filter = { tenant: { _eq: { claim: 'tenant' } } };
const roles = {
  tenant: {
    project: { select: { columns: ['id', 'name'], filter } },
    task: { select: { columns: ['id', 'project_id', 'hours'], filter } },
    vote: { select: { columns: ['score'] } },
  },
  member: {
    project: { select: { columns: ['id'], filter: { hidden_members: { login: { _eq: { claim: 'sub' } } } } } },
    task: { select: { columns: ['id'] } },
  },
  nobody: {},
};

const ids = (...list) => list.map((id) => ({ id }));
const count = (count) => ({ aggregate: { count } });
const COUNT = '{ aggregate { count } }';
const BY_ID = 'order_by: {id: asc}';

/** For each path to a table: a root field, and what tenant 1 gets. The admin gets something else. */
const PATHS = [
  ['a list', `project(${BY_ID}) { id }`, ids(1, 2)],
  ['a key', 'project_by_pk(id: 3) { id }', null],
  ['a filter that is always true', `project(where: {_or: [{}, {id: {_gt: 0}}]}, ${BY_ID}) { id }`, ids(1, 2)],
  ['a negated filter', 'project(where: {_not: {id: {_eq: 1}}}) { id }', ids(2)],
  ['a set of tuples', 'project(where: {_row_in: [{id: 2}, {id: 3}]}) { id }', ids(2)],
  ['a limit and an offset', 'project(order_by: {name: asc}, limit: 1, offset: 1) { id }', ids(2)],
  ['distinct_on', 'task(distinct_on: project_id, order_by: [{project_id: asc}, {hours: desc}]) { id }', ids(2, 3, 4)],
  ['an object relation', 'task_by_pk(id: 4) { project { id } }', { project: null }],
  ['an array relation', 'project_by_pk(id: 2) { tasks(order_by: {hours: desc}, limit: 1) { id } }', { tasks: ids(3) }],
  ['a relation and back', 'task_by_pk(id: 3) { project { tasks { id } } }', { project: { tasks: ids(3) } }],
  ["a relation's aggregate", `project_by_pk(id: 2) { tasks_aggregate ${COUNT} }`, { tasks_aggregate: count(1) }],
  ['a filter through an object relation', 'task(where: {project: {name: {_eq: "a"}}}) { id }', []],
  ['a filter through an array relation', 'project(where: {tasks: {hours: {_gt: 10}}}) { id }', []],
  ['a filter for no related row', 'task(where: {_not: {project: {}}}) { id }', ids(4)],
  ['a filter through two relations', 'task(where: {project: {tasks: {hours: {_eq: 16}}}}) { id }', []],
  ['a filter by a count', 'project(where: {tasks_aggregate: {count: {predicate: {_gt: 1}}}}) { id }', ids(1)],
  ['an order through a relation', 'task(order_by: {project: {name: asc}}) { id }', ids(1, 2, 3, 4)],
  ['an order by a count', 'project(order_by: {tasks_aggregate: {count: desc}}, limit: 1) { id }', ids(1)],
  [
    'an order by a sum',
    'project(order_by: {tasks_aggregate: {avg: {hours: desc}}}, where: {tasks: {}}) { id }',
    ids(2, 1),
  ],
  [
    'an aggregate',
    'task_aggregate { aggregate { count sum { hours } max { hours } } }',
    { aggregate: { count: 4, sum: { hours: '15' }, max: { hours: 8 } } },
  ],
  ['a bare count', `project_aggregate ${COUNT}`, count(2)],
  ["an aggregate's nodes", `project_aggregate(${BY_ID}) { nodes { id } }`, { nodes: ids(1, 2) }],
  [
    'groups',
    'task_groups(by: [project_id], having: {count: {_gt: 1}}) { key { project_id } }',
    [{ key: { project_id: 1 } }],
  ],
  [
    'a connection',
    'project_connection(first: 2) { totalCount nodes { id } pageInfo { hasNextPage } }',
    { totalCount: 2, nodes: ids(1, 2), pageInfo: { hasNextPage: false } },
  ],
  [
    'a connection from its end',
    'project_connection(last: 1) { edges { node { id } } }',
    { edges: [{ node: { id: 2 } }] },
  ],
];

describe.each(homes)('on $name', async (home) => {
  const gateway = await home.serve(fixture, roles);
  const admin = asAdmin(gateway);
  const tenant = await as(gateway, { role: 'tenant', tenant: 1 });
  const codes = ({ errors }) => errors?.map(({ extensions }) => extensions.code);

  describe('a row filter holds', () => {
    test.each(PATHS)('for %s', async (_, field, answer) => {
      const query = `{ answer: ${field} }`;
      expect(await admin.data(query)).not.toEqual({ answer });
      expect(await tenant.data(query)).toEqual({ answer });
    });

    test("past the admin's cursor, and a cursor holds no hidden value", async () => {
      const query = `query ($after: String) { page: task_connection(order_by: {project: {name: asc}}, after: $after) {
        edges { cursor node { id } } pageInfo { hasPreviousPage } } }`;
      const [{ cursor, node }] = (await admin.data(query)).page.edges;
      expect([node.id, Buffer.from(cursor, 'base64url').toString()]).toEqual([4, expect.stringContaining('"a"')]);
      const { edges, pageInfo } = (await tenant.data(query, { after: cursor })).page;
      expect([edges.map(({ node }) => node), pageInfo.hasPreviousPage]).toEqual([ids(1, 2, 3, 4), false]);
      expect(Buffer.from(edges[3].cursor, 'base64url').toString()).not.toContain('"a"');
    });

    test('when it goes through a table that the role cannot read', async () => {
      const query = `{ project(${BY_ID}) { id } task(where: {project: {}}, ${BY_ID}) { id } }`;
      const of = async (sub) => (await as(gateway, { role: 'member', sub })).data(query);
      expect(await of('ann')).toEqual({ project: ids(2, 3), task: ids(3, 4, 5, 6) });
      expect(await of("o'x")).toEqual({ project: ids(1), task: ids(1, 2) });
      expect(await of("' or ''='")).toEqual({ project: [], task: [] });
    });

    test('for each of many users who send one document at once', async () => {
      const query = `query ($least: Int!) { project(where: {id: {_gte: $least}}, ${BY_ID}) { id tasks(${BY_ID}) { id } }
        task_aggregate(where: {project: {}}) ${COUNT} }`;
      const none = (id) => ({ id, tasks: [] });
      const answers = [
        { project: [], task_aggregate: count(0) },
        {
          project: [
            { id: 1, tasks: ids(1, 2) },
            { id: 2, tasks: ids(3) },
          ],
          task_aggregate: count(3),
        },
        { project: [none(3), none(4), none(5)], task_aggregate: count(0) },
      ];
      const users = await Promise.all(answers.map((_, tenant) => as(gateway, { role: 'tenant', tenant })));
      const turns = Array.from({ length: 30 }, (_, turn) => turn % 3);
      await admin.data(query, { least: 1 });
      expect(await Promise.all(turns.map((turn) => users[turn].data(query, { least: 1, tenant: 2 })))).toEqual(
        turns.map((turn) => answers[turn]),
      );
    });
  });

  describe('a claim that is missing or unfit denies', () => {
    test('on every path, though the plan was made for a user who had it', async () => {
      const stranger = await as(gateway, { role: 'tenant' });
      for (const [name, field] of PATHS) {
        await tenant.data(`{ answer: ${field} }`);
        const result = await stranger.request(`{ answer: ${field} }`);
        expect([codes(result), result.data?.answer ?? null], name).toEqual([['access-denied'], null]);
      }
    });

    test.each([[null], [''], ['1 or true'], [1.5], [true], [[1]], [{ _gt: 0 }]])('when it is %j', async (claim) => {
      const result = await (await as(gateway, { role: 'tenant', tenant: claim })).request('{ project { id } }');
      expect([codes(result), result.data]).toEqual([['access-denied'], null]);
    });

    test.each([
      'task { project { id } }',
      'task(where: {_not: {project: {}}}) { id }',
      'task(order_by: {project: {id: asc}}) { id }',
    ])('when only a relation needs it: %s', async (field) => {
      const stranger = await as(gateway, { role: 'member' });
      expect(codes(await stranger.request(`{ ${field} }`))).toEqual(['access-denied']);
      expect((await stranger.data('{ task { id } }')).task).toHaveLength(6);
    });
  });

  describe('what was not granted', () => {
    const FIELDS = [
      'hidden_member { id }',
      'project { hidden_cost }',
      'project { hidden_members { id } }',
      `project { hidden_members_aggregate ${COUNT} }`,
      'task { project { hidden_cost } }',
      'project(where: {hidden_cost: {_gt: 0}}) { id }',
      'project(where: {_row_in: [{hidden_cost: 10}]}) { id }',
      'project(where: {hidden_members: {}}) { id }',
      'task(where: {project: {hidden_cost: {_gt: 0}}}) { id }',
      'project(where: {tasks_aggregate: {count: {arguments: [hidden_note], predicate: {_gt: 0}}}}) { id }',
      'project(order_by: {hidden_cost: asc}) { id }',
      'project(order_by: {tasks_aggregate: {max: {hidden_note: asc}}}) { id }',
      'project(order_by: {hidden_members_aggregate: {count: asc}}) { id }',
      'project(distinct_on: hidden_cost) { id }',
      'project_aggregate { aggregate { sum { hidden_cost } } }',
      'project_aggregate { aggregate { count(columns: [hidden_cost]) } }',
      `project_groups(by: [hidden_cost]) ${COUNT}`,
      `project_groups(by: [id], having: {max: {hidden_cost: {_gt: 0}}}) ${COUNT}`,
      `project_groups(by: [id], order_by: {max: {hidden_cost: asc}}) ${COUNT}`,
      'vote_by_pk(hidden_id: 1) { score }',
      'vote_connection { edges { cursor } }',
    ];
    const CHECK = 'query ($query: String!) { _check_query(query: $query) { ok } }';

    test.each(FIELDS)('cannot be named: %s', async (field) => {
      const query = `{ ${field} }`;
      await admin.data(query);
      const result = await tenant.request(query);
      expect([new Set(codes(result)), result.data]).toEqual([new Set(['validation-failed']), undefined]);
      expect(await tenant.data(CHECK, { query })).toEqual({ _check_query: { ok: false } });
    });

    test('cannot be named in a variable', async () => {
      const query =
        'query ($where: project_bool_exp, $order: [project_order_by!]) { project(where: $where, order_by: $order) { id } }';
      for (const variables of [{ where: { hidden_cost: { _gt: 0 } } }, { order: { hidden_cost: 'asc' } }]) {
        await admin.data(query, variables);
        expect(codes(await tenant.request(query, variables))).toEqual(['validation-failed']);
      }
    });

    test.each([
      ['introspection', getIntrospectionQuery()],
      ['the catalogue', '{ _tables { name key columns { name } } }'],
      ['a table of the catalogue', '{ _table(name: "hidden_member") { name } }'],
      ['a hint for a field', '{ project { hiden_cost } hiden_member { id } }'],
      ['a hint for an argument', '{ project(where: {hiden_cost: {_eq: 1}}, distinct_on: hiden_cost) { id } }'],
      ['a hint from _check_query', '{ _check_query(query: "{ project { hiden_cost } }") { errors } }'],
      ['a hint from _check_schema', '{ _check_schema(table: "hiden_member", columns: []) { ok } }'],
    ])('is not given away by %s', async (_, query) => {
      expect(JSON.stringify(await admin.request(query))).toContain('hidden');
      expect(JSON.stringify(await tenant.request(query))).not.toContain('hidden');
    });

    test('is missing for _check_schema', async () => {
      const query =
        '{ _check_schema(table: "project", columns: [{name: "hidden_cost", type: "Int"}]) { problems { actual } } }';
      expect((await tenant.data(query))._check_schema.problems).toEqual([{ actual: null }]);
    });

    test('includes every mutation, and for a role with no grants every table', async () => {
      expect(await tenant.data('{ __schema { mutationType { name } } }')).toEqual({ __schema: { mutationType: null } });
      expect(codes(await tenant.request('mutation { reload_catalog }'))).toEqual(['validation-failed']);
      expect(await (await as(gateway, { role: 'nobody' })).data('{ _tables { name } }')).toEqual({ _tables: [] });
    });
  });
});
