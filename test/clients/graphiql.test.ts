import { GraphQLSchema, isEnumType, isIntrospectionType, isSpecifiedScalarType, validateSchema } from 'graphql';
import { describe, expect, test } from 'vitest';
import { startDemo } from '../../src/demo/start.ts';
import { TOUR } from '../../src/demo/tour.ts';
import { bearer, cleanUp, createDatabase, signToken, startGateway, tempDir, writeParquet } from '../support/index.ts';

const SECRET = 'a-secret-for-the-graphiql-tests-0123456789';
const database = await createDatabase(`
  create table clients (id int primary key, full_name text, salary int);
  create table invoices (id int primary key, client_id int references clients, paid boolean);
  create table "</script> odd" (tags text[], body jsonb);
  comment on table clients is 'Who buys from us.';
  comment on column clients.full_name is 'As on the passport.';
  insert into clients values (1, 'Client A', 10);
  insert into invoices values (1, 1, true);
`);
const sources = { db: { url: database.url } };
const examplesOf = ({ url }, headers = {}) => fetch(`${url}/examples`, { headers });

describe('examples', () => {
  test.each(['preserve', 'camelCase'])("are made from the user's tables and run, under %s", async (naming) => {
    const gateway = await startGateway({ sources, naming });
    const { queries } = await (await examplesOf(gateway)).json();
    const answers = await Promise.all(queries.map((query) => gateway.data(query)));
    expect(answers).toHaveLength(5);
    expect(answers[0].clients).toMatchObject([{ id: 1, invoices: [{ paid: true }] }]);
    expect(Object.values(answers[3])).toMatchObject([[{ aggregate: { count: 1 } }]]);
  });

  test("name only what the caller's role may read", async () => {
    const roles = { clerk: { clients: { select: { columns: ['id', 'full_name'] } } }, nobody: {} };
    const gateway = await startGateway({ sources, roles, auth: { jwt: { secret: SECRET } } });
    expect((await examplesOf(gateway)).status).toBe(401);
    const page = await (await fetch(gateway.url, { headers: { accept: 'text/html' } })).text();
    expect(['GraphiQL', 'full_name'].map((word) => page.includes(word))).toEqual([true, false]);

    const as = async (role) => {
      const headers = bearer(await signToken({ role }, SECRET));
      const { id, queries } = await (await examplesOf(gateway, headers)).json();
      for (const query of queries) await gateway.data(query, {}, headers);
      return { id, names: ['full_name', 'salary', 'invoices'].filter((name) => queries.join().includes(name)) };
    };
    const [admin, clerk, nobody] = [await as('admin'), await as('clerk'), await as('nobody')];
    expect([admin.names, clerk.names, nobody.names]).toEqual([['full_name', 'salary', 'invoices'], ['full_name'], []]);
    expect(clerk.id).not.toBe(admin.id);
  });
});

describe('the demo', async () => {
  const demo = await startDemo();
  cleanUp(demo.close);
  const nested = tempDir();
  await writeParquet(`${nested}/nested.parquet`, "select {a: 1} as s, map {'k': 1} as m, [uuid()] as l");
  const gateway = await startGateway({ ...demo.config, sources: { ...demo.config.sources, nested: { url: nested } } });

  test('each tab of the tour runs, twice', async () => {
    for (const query of TOUR) await gateway.data(query);
    const [join, subnets, spatial, update, cast] = await Promise.all(TOUR.map((query) => gateway.data(query)));
    expect(join.flows[0].host.site.name).toEqual(expect.any(String));
    expect(subnets.flows[0].network.cidr).toMatch(/^10\.1\./);
    expect(spatial.regions.map((region) => region.sites_aggregate.aggregate.count)).toEqual([2, 1, 2]);
    const [{ before, after }] = update.update_hosts.changes;
    expect(after.monthly_cost - before.monthly_cost).toBeCloseTo(0.1);
    expect(cast.cast_table.rejects.map(({ examples }) => examples)).toEqual([['unassigned'], ['n/a']]);
  });

  test('every type, field, argument and enum value has a description', () => {
    const schema = gateway.runtime.schema('admin');
    expect(validateSchema(new GraphQLSchema({ ...schema.toConfig(), assumeValid: false }))).toEqual([]);
    const parts = Object.values(schema.getTypeMap())
      .filter((type) => !isIntrospectionType(type) && !isSpecifiedScalarType(type))
      .flatMap((type) => {
        const members = isEnumType(type) ? type.getValues() : Object.values(type.getFields?.() ?? {});
        return [type, ...members.flatMap((member) => [member, ...(member.args ?? [])])].map((part) => ({
          name: `${type.name}: ${part.name}`,
          description: part.description ?? '',
        }));
      });
    expect(parts.length).toBeGreaterThan(1000);
    expect(parts.filter(({ description }) => description.trim() === '' || /undefined/.test(description))).toEqual([]);
  });
});

test('Postgres comments come through, on rows and on their inputs', async () => {
  const schema = (await startGateway({ sources })).runtime.schema('admin');
  expect(schema.getType('clients').description).toBe('Who buys from us.');
  for (const type of ['clients', 'clients_bool_exp', 'clients_insert_input']) {
    expect(schema.getType(type).getFields().full_name.description).toBe('As on the passport.');
  }
});
