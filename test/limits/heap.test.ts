import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { send } from '../server/fixture.ts';
import { createDatabase, spawnCli, tempDir, writeParquet } from '../support/index.ts';

// The server has the default limits on requests and a heap of 512 MB. A request that it cannot bear ends the process.

const db = await createDatabase(`
  create table hub (id int primary key, body text);
  insert into hub values (1, repeat('x', 100000));
  create table spoke (id int primary key, hub_id int references hub, amount numeric, extra jsonb, shape text);
  insert into spoke select id, 1 from generate_series(1, 20000) id;
  create view tall as select generate_series(1, 50000000) as id;
  create view papers as select id, jsonb_build_object('id', id, 'note', repeat('x', 200)) as body from generate_series(1, 100000) id;
  create view hollow as select generate_series(1, 1000) as id, ('[' || repeat('{},', 9999) || '{}]')::json as body;
  create view wide as select generate_series(1, 400000) as id, repeat('x', 5000) as body`);
const lake = tempDir();
await writeParquet(join(lake, 'tall_file.parquet'), 'select range::int as id from range(2000000)');
await writeParquet(join(lake, 'wide_file.parquet'), "select repeat('x', 5000) as body from range(64000)");
await writeParquet(join(lake, 'places.parquet'), "select 'a' as name, 'POINT(1 2)' as shape");
const sources = { db: { url: db.url }, lake: { url: lake, tables: { places: { columns: { shape: 'Geometry' } } } } };
const cwd = tempDir({ 'sluice.yaml': JSON.stringify({ sources, limits: { engineMemoryBytes: 2 ** 31 } }) });

let cli;
async function post(body) {
  if (!cli || cli.child.signalCode) {
    cli = spawnCli(['serve', '--port', '0'], { cwd, env: { NODE_OPTIONS: '--max-old-space-size=512' } });
  }
  const headers = { 'content-type': 'application/json', connection: 'keep-alive' };
  return send(await cli.url(), { headers, body }).catch(async (error) => {
    throw new Error(`The server ended: ${(await cli.stop('SIGKILL')).stderr.slice(-3000).match(/FATAL.*/)}`, {
      cause: error,
    });
  });
}

const times = (count, make, separator = ' ') =>
  Array.from({ length: count }, (_, index) => make(index)).join(separator);
const list = (count, item) => `[${`${item},`.repeat(count - 1)}${item}]`;
const nest = (count, open, inner, close) => open.repeat(count) + inner + close.repeat(count);
/** `value` is the JSON text of `$value`. */
const request = (query, value = 'null') => `{"query": ${JSON.stringify(query)}, "variables": {"value": ${value}}}`;
const spokes = (where, type?) => `query ${type ? `($value: ${type})` : ''} { spoke(where: ${where}, limit: 1) { id } }`;
const PLACES = 'query ($value: Geometry) { places(where: {shape: {_st_intersects: $value}}) { name } }';
const INSERT = 'mutation ($value: [spoke_insert_input!]!) { insert_spoke(objects: $value) { affected_rows } }';
const doubling = (count, body) => times(count, (index) => `fragment f${index} on hub { ${body(`...f${index + 1}`)} }`);

const REFUSED = {
  bodyBytes: {
    'a body of 17 MiB': () => request('{ hub { id } }').padEnd(17 * 2 ** 20),
    'a body of 600 MiB with no length': () => Array(600).fill(Buffer.alloc(2 ** 20, ' ')),
  },
  depth: {
    'a selection 16 deep': () => request(`{ hub ${nest(7, '{ spokes { hub ', '{ id }', '} }')} }`),
    'a selection 200,000 deep': () => request(`{ hub ${nest(100_000, '{ spokes { hub ', '{ id }', '} }')} }`),
    'inline fragments 100,000 deep': () => request(nest(100_000, '{ ... ', '{ __typename }', '}')),
    'a list type 100,000 deep': () => request(spokes('{}', nest(100_000, '[', 'Int', ']'))),
    'a filter 20 deep': () => request(spokes(nest(20, '{_not: ', '{}', '}'))),
    'a filter 100,000 deep': () => request(spokes(nest(100_000, '{_not: ', '{}', '}'))),
    'a filter 900 deep in a variable': () =>
      request(spokes('$value', 'spoke_bool_exp'), nest(900, '{"_not":', '{}', '}')),
    'a filter through 20 relations': () => request(spokes(nest(10, '{hub: {spokes: ', '{}', '}}'))),
    'GeoJSON 100,000 deep': () =>
      request(PLACES, nest(100_000, '{"type":"GeometryCollection","geometries":[', '', ']}')),
    'GeoJSON 40 deep': () => request(PLACES, nest(40, '{"type":"GeometryCollection","geometries":[', '', ']}')),
    'WKT 100,000 deep': () => request(PLACES, `"${nest(100_000, 'GEOMETRYCOLLECTION(', 'POINT(1 2)', ')')}"`),
    'WKB 100,000 deep': () => request(PLACES, `"${'010700000001000000'.repeat(100_000)}"`),
  },
  fields: {
    '5,001 aliases': () => request(`{ ${times(5001, (index) => `a${index}: __typename`)} }`),
    'fragments that double 60 times': () =>
      request(`{ hub { ...f0 } } ${doubling(60, (next) => `${next} ${next}`)} fragment f60 on hub { id }`),
    'fragments that multiply through relations': () =>
      request(
        `{ hub { ...f0 } } ${doubling(6, (next) => times(20, (index) => `a${index}: spokes { hub { ${next} } }`))} fragment f6 on hub { id }`,
      ),
    '10,000 operations that share 100,000 uses of a variable': () =>
      request(
        `${times(10_000, (index) => `query q${index} ($value: Int!) { ...f }`)} fragment f on Query ${spokes(`{id: {_in: ${list(100_000, '$value')}}}`).slice(5)}`,
      ),
    'a filter of 100,000 conditions': () =>
      request(spokes('{_or: $value}', '[spoke_bool_exp!]'), list(100_000, '{"id":{"_eq":1}}')),
  },
  valueSet: {
    'a set of 200,001 values': () => request(spokes('{id: {_in: $value}}', '[Int!]'), list(200_001, 1)),
    'a set of 200,001 tuples': () =>
      request(spokes('$value', 'spoke_bool_exp'), `{"_row_in": ${list(200_001, '{"id":1}')}}`),
    'a document of a million values': () => request(spokes(`{id: {_in: ${list(1_000_000, 1)}}}`)),
  },
  rows: {
    'a table of 50 million rows': () => request('{ tall { id } }'),
    'a file of 2 million rows': () => request('{ tall_file { id } }'),
    'relations that multiply rows': () => request('{ hub { spokes { hub { spokes { hub { spokes { id } } } } } } }'),
    'aliases that multiply rows': () => request(`{ ${times(2000, (index) => `a${index}: spoke { id }`)} }`),
  },
  requestMemoryBytes: {
    'five million empty objects': () => request(INSERT, list(5_000_000, '{}')),
    'four million exact numbers': () =>
      request(spokes('{amount: {_in: $value}}', '[Decimal!]'), list(4_000_000, '1.0')),
    'a line of 1.5 million positions': () => request(PLACES, `"LINESTRING(${times(1_500_000, () => '1 1', ',')})"`),
    'numbers that grow a thousand digits each': () => request(INSERT, list(600_000, '{"amount":"1e999"}')),
    'one large variable used 2,000 times': () =>
      request(spokes(`{_or: ${list(2000, '{id: {_in: $value}}')}}`, '[Int!]'), `[${times(200_000, String, ',')}]`),
    'one large variable in 2,000 fields': () =>
      request(
        `query ($value: [Int!]) { ${times(2000, (index) => `a${index}: hub(where: {id: {_in: $value}}) { id }`)} }`,
        `[${times(200_000, String, ',')}]`,
      ),
    'one large fragment spread 1,000 times': () =>
      request(
        `{ ${times(1000, (index) => `a${index}: hub { ...f }`)} } fragment f on hub { spokes(where: {id: {_in: [${times(150_000, String)}]}}, limit: 1) { id } }`,
      ),
    'one large document checked 2,000 times': () =>
      request(
        `query ($value: String!) { ${times(2000, (index) => `a${index}: _check_query(query: $value) { ok }`)} }`,
        JSON.stringify(spokes(`{id: {_in: ${list(150_000, 1)}}}`)),
      ),
    '4,000 fields of 20,000 rows': () => request(`{ spoke { ${times(4000, (index) => `a${index}: id`)} } }`),
    'a long alias in 20,000 rows': () => request(`{ spoke { ${'a'.repeat(1_000_000)}: id } }`),
    'a long text under 20,000 parents': () => request('{ hub { spokes { hub { body } } } }'),
    'ten million empty objects in JSON columns': () => request('{ hollow { body } }'),
    '2 GB of rows in Postgres': () => request('{ wide { body } }'),
    '320 MB of rows in a file': () => request('{ wide_file { body } }'),
    'introspection that multiplies': () =>
      request(
        `{ ${times(50, (index) => `a${index}: __schema { types { ...t } }`)} } fragment t on __Type { inputFields { type { inputFields { ${times(90, (index) => `${'a'.repeat(3000)}${index}: description`)} } } } }`,
      ),
  },
};

describe.each(Object.entries(REFUSED))('limits.%s refuses', (limit, cases) => {
  test.each(Object.entries(cases))('%s', async (_, body) => {
    const { error, json } = await post(body());
    expect([error?.extensions, json.data ?? null], error?.message).toEqual([{ code: 'limit-exceeded', limit }, null]);
    expect((await post(request('{ hub { id } }'))).json).toEqual({ data: { hub: [{ id: 1 }] } });
  });
});

describe('the limits leave room for', () => {
  test('a response of 500,000 objects', async () => {
    expect((await post(request('{ tall(limit: 500000) { id } }'))).json.data.tall).toHaveLength(500_000);
  });

  test('100,000 JSON documents of 220 bytes', async () => {
    expect((await post(request('{ papers { id body } }'))).json.data.papers).toHaveLength(100_000);
  });

  test.each([
    [
      'values in a variable',
      () => request(spokes('{id: {_in: $value}}', '[Int!]'), `[${times(200_000, String, ',')}]`),
    ],
    ['values in the document', () => request(spokes(`{id: {_in: [${times(200_000, String)}]}}`))],
    [
      'tuples',
      () =>
        request(
          spokes('$value', 'spoke_bool_exp'),
          `{"_row_in": [${times(200_000, (id) => `{"id":${id},"hub_id":1}`, ',')}]}`,
        ),
    ],
  ])('a set of 200,000 %s', async (_, body) => {
    expect((await post(body())).json).toEqual({ data: { spoke: [{ id: 1 }] } });
  });

  test('an argument that is given 200,000 times, which is an error like any other', async () => {
    expect((await post(request(`{ hub(${'limit: 1\n'.repeat(200_000)}) { id } }`))).code).toBe('validation-failed');
  });

  test('a pattern of a million open brackets, which is an error like any other', async () => {
    const query = 'query ($value: String) { places(where: {name: {_regex: $value}}) { name } }';
    expect((await post(request(query, `"${'['.repeat(1e6)}"`))).code).toBe('data-exception');
  });
});

test('of 12 large requests at once, each is answered or told to try again', async () => {
  const ask = async () => {
    const { status, headers, json, error } = await post(request('{ wide(limit: 8000) { body } }'));
    return error ? `${status} ${error.extensions.limit} ${headers['retry-after']}` : json.data.wide.length;
  };
  const answers = await Promise.all(Array.from({ length: 12 }, ask));
  expect(new Set(answers)).toEqual(new Set([8000, '503 requestMemoryBytes 1']));
});
