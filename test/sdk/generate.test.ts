import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, Source } from 'graphql';
import { describe, expect, test } from 'vitest';
import { readDocuments } from '../../src/sdk/documents.ts';
import { generateClient, HEADER } from '../../src/sdk/generate.ts';
import { writeClient } from '../../src/sdk/write.ts';
import { createDatabase, startGateway, tempDir, writeParquet } from '../support/index.ts';
import { compile } from './fixture.ts';

const database = await createDatabase(`
  create type promise as enum ('kept');
  create type "Json" as enum ('it''s');
  create table a_b (id int primary key, state promise, form "Json");
  create table "aB" (id int primary key);
  create table "then" (id int primary key);
  create table constructor (id int primary key);
  create table "toString" (id int primary key);
  insert into constructor values (1);
  create table "2024 résumé" ("first name" text, class int);
  create table insert_a_b (id int);
  create table events (id int primary key, note text, secret text);
  insert into events values (1, 'first', 'hidden');
`);
const lake = tempDir();
await writeParquet(join(lake, 'nested.parquet'), "select {a: 1, b: {c: ['x']}} as s, map {'k': 1} as m");
const roles = {
  reader: { events: { select: { columns: ['id', 'note'] } } },
  writer: { events: { insert: { columns: ['id'] } } },
};
const sources = { db: { url: database.url }, lake: { url: lake } };
const gateway = await startGateway({ sources, roles });
const schema = gateway.runtime.schema('admin');

async function build(text, url = gateway.url) {
  const dir = tempDir({ 'client.ts': text });
  expect(compile(dir, 'client.ts')).toEqual([]);
  return (await import(join(dir, 'client.js'))).createClient({ url });
}

test('odd and clashing names give a client that compiles and runs', async () => {
  const text = await generateClient(schema, []);
  expect(text.split('\n')[0]).toBe(HEADER);
  const client = await build(text);
  expect(await client.insert_a_b_mutation({ objects: [{ id: 1, state: 'kept' }] })).toEqual({
    insert_a_b: { affected_rows: 1, returning: [{ id: 1, state: 'kept', form: null }] },
  });
  expect(await client.a_b_aggregate()).toEqual({ a_b_aggregate: { aggregate: { count: 1 } } });
  expect(await client.aB()).toEqual({ aB: [] });
  expect(Object.values(await client.then_())).toEqual([[]]);
  expect([await client.constructor(), await client.toString()]).toEqual([
    { constructor: [{ id: 1 }] },
    { toString: [] },
  ]);
  expect(text).not.toContain('stand_in');
  expect(await client._2024_resume()).toEqual({ _2024_resume: [] });
  expect((await client.nested()).nested).toMatchObject([{ s: { a: 1, b: { c: ['x'] } } }]);
});

test("a role's client holds only what it was granted", async () => {
  const text = await generateClient(gateway.runtime.schema('reader'), []);
  expect(text).not.toMatch(/\bsecret\b[?:]|a_b|insert_events|cast_table/);
  expect(await (await build(text)).events()).toEqual({ events: [{ id: 1, note: 'first' }] });
  const writer = await build(await generateClient(gateway.runtime.schema('writer'), []));
  expect(Object.keys(writer).filter((name) => !name.startsWith('_'))).toEqual(['insert_events']);
});

test('an operation or fragment of the same name replaces the ready one', async () => {
  const own = parse('query events { events { id } } fragment events_columns on events { note }');
  const client = await build(await generateClient(schema, [own]));
  expect(await client.events()).toEqual({ events: [{ id: 1 }] });
  expect(await client.events_by_pk({ id: 1 })).toEqual({ events_by_pk: { note: 'first' } });
});

test('under camelCase, methods and arguments are respelled', async () => {
  const camel = await startGateway({ sources, naming: 'camelCase' });
  const client = await build(await generateClient(camel.runtime.schema('admin'), []), camel.url);
  const updated = await client.updateEventsByPk({ pkColumns: { id: 1 }, _set: { secret: 'new' } });
  expect(updated).toEqual({ updateEventsByPk: { id: 1, note: 'first', secret: 'new' } });
  expect((await client.eventsConnection({ orderBy: { id: 'DESC' } })).eventsConnection.nodes).toHaveLength(1);
  const { castTable } = await client.castTable({
    table: 'events',
    as: 'wide',
    columns: [{ name: 'id', type: 'BigInt' }],
  });
  expect(castTable.rowCount).toBe('1');
});

test("the client knows the gateway's error codes", () => {
  const codes = (path) => /type ErrorCode =[^;]+/.exec(readFileSync(new URL(path, import.meta.url), 'utf8'))[0];
  expect(codes('../../src/sdk/runtime.ts')).toBe(codes('../../src/base/errors.ts'));
});

describe('a fault names its place', () => {
  test.each([
    [
      'query A {\n  events { noet }\n}',
      'q.graphql:2:12: Cannot query field "noet" on type "events". Did you mean "note"?',
    ],
    ['{ events { id } }', 'q.graphql:1:1: Name this operation'],
    ['subscription S { events { id } }', 'q.graphql:1:1: This schema has no subscription.'],
    ['query A { __typename } query A { __typename }', 'There can be only one operation named "A".'],
  ])('%s', async (text, message) => {
    await expect(generateClient(schema, [parse(new Source(text, 'q.graphql'))])).rejects.toThrow(message);
  });

  test('a syntax error, and a pattern that finds nothing', async () => {
    const dir = tempDir({ 'a.graphql': 'query A {\n}' });
    await expect(readDocuments([`${dir}/*.graphql`])).rejects.toThrow(/a\.graphql:2:1: Syntax Error/);
    await expect(readDocuments([`${dir}/*.gql`])).rejects.toMatchObject({ code: 'not-found' });
  });

  test('an unknown scalar', async () => {
    await expect(generateClient(schema, [], { Mac: 'string' })).rejects.toThrow('--scalar names "Mac"');
  });
});

test("a generated client is replaced, and a person's file is not", async () => {
  const dir = join(tempDir(), 'new', 'folder');
  await writeClient(dir, `${HEADER}\n1`);
  const path = await writeClient(dir, `${HEADER}\n2`);
  expect(readFileSync(path, 'utf8')).toBe(`${HEADER}\n2`);
  writeFileSync(path, 'export const mine = 1;');
  await expect(writeClient(dir, HEADER)).rejects.toMatchObject({ code: 'already-exists' });
  expect(readFileSync(path, 'utf8')).toBe('export const mine = 1;');
  await expect(writeClient(path, HEADER)).rejects.toThrow('cannot be written');
});
