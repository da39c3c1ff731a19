import fc from 'fast-check';
import { buildSchema, getNamedType, graphql, isLeafType, isNonNullType, printSchema, validateSchema } from 'graphql';
import { beforeAll, expect, test } from 'vitest';
import { stringifyJson } from '../../src/types/json.ts';
import { music } from '../read/fixture.ts';
import { serve } from '../read/placements.ts';
import { createDatabase, startGateway } from '../support/index.ts';

const SHAPES = `
  create type mood as enum ('on hold', 'on-hold', 'ok');
  create type spot as (x float8, moods mood[]);
  create table odd (id int primary key, score float8 not null, mood mood, spot spot, scores float8[], parent_id int references odd);
  insert into odd values (1, 2.5, 'on hold', (1.5, '{ok,on-hold}'), '{1,NULL}', null), (2, 'NaN', 'on-hold', ('Infinity', null), '{NaN}', 1),
    (3, 'Infinity', null, null, null, 1);`;

let gateways;
beforeAll(async () => {
  const odd = await startGateway({ sources: { db: { url: (await createDatabase(SHAPES)).url } } });
  gateways = [await serve(music, { homes: ['postgres', 'files'] }), odd];
});

/** A random selection on a type, with aliases, repeats, fragments and directives. */
function selection(type, pick, fragments, depth) {
  const fields = Object.values(type.getFields()).filter(
    (field) =>
      !field.name.startsWith('_') &&
      (depth < 4 || isLeafType(getNamedType(field.type))) &&
      field.args.every((arg) => !isNonNullType(arg.type) || arg.name === 'id'),
  );
  const parts = Array.from({ length: 1 + pick(3) }, () => {
    if (fields.length === 0 || pick(8) === 0) return '__typename';
    const field = fields[pick(fields.length)];
    const has = (name) => field.args.some((arg) => arg.name === name);
    const args = has('id') ? '(id: 2)' : has('limit') ? '(limit: 3)' : '';
    const inner = getNamedType(field.type);
    const alias = pick(3) === 0 ? `${field.name}_${pick(2)}: ` : '';
    const text = `${alias}${field.name}${args} ${directive(pick)} ${isLeafType(inner) ? '' : selection(inner, pick, fragments, depth + 1)}`;
    if (pick(6) === 0) return `... ${pick(2) ? `on ${type}` : ''} ${directive(pick)} { ${text} }`;
    return pick(6) === 0 ? `...f${fragments.push(`on ${type} { ${text} }`)} ${directive(pick)}` : text;
  });
  return `{ ${parts.join(' ')} }`;
}

const directive = (pick) => ['@skip(if: $flag)', '@include(if: $flag)', '@skip(if: false)'][pick(12)] ?? '';

const outline = ({ data, errors = [] }) => ({
  data: stringifyJson(data ?? null),
  errors: errors.map(({ message, path, extensions }) => JSON.stringify([path, message, extensions])).sort(),
});

test("the executor's answers equal plain graphql-js's on the exported schema", async () => {
  const property = fc.asyncProperty(fc.gen(), fc.boolean(), fc.constantFrom(0, 1), async (gen, flag, which) => {
    const gateway = gateways[which];
    const schema = gateway.runtime.schema('admin');
    const fragments = [];
    const body = selection(schema.getQueryType(), (count) => gen(fc.nat, 9999) % count, fragments, 0);
    const source = `query ($flag: Boolean!) { first: __typename @skip(if: $flag) ... ${body} }
      ${fragments.map((fragment, index) => `fragment f${index + 1} ${fragment}`).join('\n')}`;
    const ours = await gateway.request(source, { flag });
    expect(ours.data, JSON.stringify(ours.errors)).toBeTruthy();
    expect(outline(ours)).toEqual(outline(await graphql({ schema, source, variableValues: { flag } })));
  });
  await fc.assert(property, { seed: 20, numRuns: 200, unbiased: true, endOnFailure: true });
});

test('NaN and the infinities are null, with one error for the column', async () => {
  const { data, errors } = await gateways[1].request('{ odd(order_by: {id: asc}) { score } }');
  expect(data.odd).toEqual([{ score: 2.5 }, { score: null }, { score: null }]);
  expect(errors).toMatchObject([{ path: ['odd', 1, 'score'], extensions: { code: 'data-exception' } }]);
});

test('enum labels get distinct names that map back, in structs too', async () => {
  const { odd } = await gateways[1].data('{ odd(where: {mood: {_eq: on_hold}}) { id mood spot { x moods } } }');
  expect(odd).toEqual([{ id: 1, mood: 'on_hold', spot: { x: 1.5, moods: ['ok', 'on_hold_2'] } }]);
});

test('aliases named like the properties of every object are harmless', async () => {
  const result = await gateways[0].request(
    '{ __proto__: artist_by_pk(id: 1) { __proto__: name constructor: id toJSON: id } }',
  );
  expect(JSON.stringify(result)).toBe('{"data":{"__proto__":{"__proto__":"Ada","constructor":1,"toJSON":1}}}');
});

test('the schema is valid, and all of it is described', () => {
  for (const gateway of gateways) {
    const schema = buildSchema(printSchema(gateway.runtime.schema('admin')));
    expect(validateSchema(schema)).toEqual([]);
    const types = Object.values(schema.getTypeMap()).filter(({ name }) => !name.startsWith('__'));
    const members = types.flatMap((type) =>
      type.getFields ? Object.values(type.getFields()) : (type.getValues?.() ?? []),
    );
    const all = [...types, ...members, ...members.flatMap((member) => member.args ?? [])];
    expect(all.filter(({ description }) => !description).map(({ name }) => name)).toEqual([]);
  }
});
