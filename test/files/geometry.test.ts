import { describe, expect, test } from 'vitest';
import { parquet, serveFolder } from './serve.ts';

test.each([
  ['is all null in one partition', { 't/k=1/a.csv': 'id,g\n1,\n', 't/k=2/a.csv': 'id,g\n2,POINT(1 2)\n' }],
  [
    'names 4326 in one file only',
    { 't/a.csv': 'id,g\n1,\n3,POINT(3 4)\n', 't/b.tsv': 'id\tg\n2\tSRID=4326;POINT(1 2)\n' },
  ],
  ['has measures', { 't.csv': 'id,g\n1,\n2,POINT M(1 2 3)\n' }],
])('a geometry column that %s is read', async (_, files) => {
  const lake = await serveFolder(files);
  const point = { type: 'Point', coordinates: [1, 2] };
  expect(await lake.rows('t', 'order_by: {id: asc}, limit: 2')).toMatchObject([{ g: null }, { g: point }]);
  expect(await lake.rows('t', 'where: {g: {_is_null: true}}')).toMatchObject([{ id: 1 }]);
  expect(await lake.rows('t', 'where: {g: {_st_intersects: "POINT(1 2)"}}')).toMatchObject([{ id: 2 }]);
});

describe('a geometry in text keeps its SRID', () => {
  const MERCATOR = 'SRID=3857;POINT(1 2)';
  const crs = { type: 'name', properties: { name: 'EPSG:3857' } };
  const point = { type: 'Point', coordinates: [1, 2] };
  const filesOf = async (...texts) => ({
    'csv.csv': `id,g\n${texts.map((text, at) => `${at},${text}\n`).join('')}`,
    'lines.jsonl': texts.map((g) => `${JSON.stringify({ g })}\n`).join(''),
    'columns.parquet': await parquet(`select unnest([${texts.map((text) => `'${text}'`)}]) as g`),
  });

  test.each(['csv', 'lines', 'columns'])('in %s', async (table) => {
    const alike = await serveFolder(await filesOf(MERCATOR));
    expect(await alike.rows(table)).toMatchObject([{ g: { ...point, crs } }]);

    const bare = { tables: { [table]: { columns: { g: 'Geometry' } } } };
    expect(await (await serveFolder(await filesOf(MERCATOR), bare)).rows(table)).toMatchObject([{ g: { crs } }]);

    const files = await filesOf(MERCATOR, 'SRID=4326;POINT(1 2)');
    expect(await (await serveFolder(files)).rows(table)).toMatchObject([
      { g: MERCATOR },
      { g: 'SRID=4326;POINT(1 2)' },
    ]);
    const declared = await serveFolder(files, bare);
    expect(await declared.error(`{ ${table} { g } }`)).toMatchObject({
      code: 'schema-mismatch',
      message: expect.stringContaining('SRID=3857'),
    });
  });

  test('as GeoJSON, and in a list', async () => {
    const lake = await serveFolder({ 't.jsonl': JSON.stringify({ g: { ...point, crs }, l: [{ ...point, crs }] }) });
    expect(await lake.rows('t')).toEqual([{ g: { ...point, crs }, l: [{ ...point, crs }] }]);
    const tables = { t: { columns: { l: '[Geometry]' } } };
    const declared = await serveFolder({ 't.jsonl': JSON.stringify({ l: [point, MERCATOR] }) }, { tables });
    expect((await declared.error('{ t { l } }')).code).toBe('schema-mismatch');
  });
});

describe("a GeoJSON file's coordinate system", () => {
  const point = { type: 'Point', coordinates: [1, 2] };
  const named = (name) => ({ type: 'name', properties: { name } });
  const features = (count) => Array(count).fill({ type: 'Feature', properties: {}, geometry: point });
  const collection = (crs) => JSON.stringify({ type: 'FeatureCollection', crs, features: features(1) });
  const MERCATOR = named('EPSG:3857');

  test.each([
    named('urn:ogc:def:crs:EPSG::3857'),
    named('urn:ogc:def:crs:EPSG:6.18:3857'),
    named('http://www.opengis.net/def/crs/EPSG/0/3857'),
    { type: 'EPSG', properties: { code: 3857 } },
  ])('is read from %j', async (crs) => {
    const feature = JSON.stringify({ ...features(1)[0], crs });
    const lake = await serveFolder({ 't.geojson': collection(crs), 'one.geojson': feature });
    for (const table of ['t', 'one']) expect(await lake.rows(table)).toMatchObject([{ geometry: { crs: MERCATOR } }]);
  });

  test('stays with each geometry when the files differ, or it is unknown', async () => {
    const esri = named('urn:ogc:def:crs:ESRI::102100');
    const files = { 't/a.geojson': collection(), 't/b.geojson': collection(MERCATOR), 'u.geojson': collection(esri) };
    const lake = await serveFolder(files);
    expect(await lake.rows('t')).toEqual([{ geometry: point }, { geometry: { ...point, crs: MERCATOR } }]);
    expect(await lake.rows('u')).toEqual([{ geometry: { ...point, crs: esri } }]);
  });

  test.each([
    [undefined, MERCATOR],
    [MERCATOR, undefined],
  ])('is not taken from the sample (%j) by a file outside it (%j)', async (sampled, other) => {
    const [a, b] = [collection(sampled), collection(other)];
    const lake = await serveFolder({ 't/a.geojson': a, 't/b.geojson': b, 't/c.geojson': a }, { sampleFiles: 2 });
    expect(await lake.error('{ t { geometry } }')).toMatchObject({
      code: 'schema-mismatch',
      message: expect.stringContaining('t/b.geojson'),
    });
  });

  test('is given by a declaration, and never replaced by one', async () => {
    const table = { columns: { geometry: 'Geometry(27700)' } };
    const files = {
      't.geojson': collection(),
      'u.geojson': collection(MERCATOR),
      'v.geojson': collection(named('OSGB')),
    };
    const lake = await serveFolder(files, { tables: { t: table, u: table, v: table } });
    expect(await lake.rows('v')).toEqual(await lake.rows('t'));
    expect(await lake.rows('t')).toEqual([{ geometry: { ...point, crs: named('EPSG:27700') } }]);
    expect((await lake.error('{ u { geometry } }')).code).toBe('schema-mismatch');
  });

  test('is refused when it comes too late to count', async () => {
    const late = (count) => JSON.stringify({ type: 'FeatureCollection', features: features(count), crs: MERCATOR });
    const lake = await serveFolder(
      { 'small.geojson': late(1), 'large.geojson': late(20_000), 'declared.geojson': late(20_000) },
      { tables: { declared: { columns: { geometry: 'Geometry(3857)' } } } },
    );
    expect(await lake.rows('declared', 'limit: 1')).toMatchObject([{ geometry: { crs: MERCATOR } }]);
    expect(await lake.rows('small')).toMatchObject([{ geometry: { crs: MERCATOR } }]);
    expect((await lake.error('{ large { geometry } }')).message).toContain('Put "crs" before "features"');
  });
});

test('an SRID of 4326 in text is kept too', async () => {
  const text = 'SRID=4326;POINT(1 2)';
  const lake = await serveFolder({ 't.csv': `id,g\n1,${text}\n`, 'u.parquet': await parquet(`select '${text}' as g`) });
  const { _tables } = await lake.data('{ _tables { columns { type } } }');
  expect(_tables.map(({ columns }) => columns.at(-1).type)).toEqual(['Geometry(4326)', 'Geometry(4326)']);
});

test("a declaration keeps GeoParquet's SRID, and never replaces it", async () => {
  const geo = {
    version: '1.1.0',
    primary_column: 'g',
    columns: { g: { encoding: 'WKB', geometry_types: [], crs: { id: { authority: 'EPSG', code: 3857 } } } },
  };
  const file = await parquet(
    "select st_aswkb('POINT(1 2)'::geometry) as g",
    `kv_metadata {geo: '${JSON.stringify(geo)}'}`,
  );
  const tables = { t: { columns: { g: 'Geometry' } }, u: { columns: { g: 'Geometry(4326)' } } };
  const lake = await serveFolder({ 't.parquet': file, 'u.parquet': file }, { tables });
  expect(await lake.rows('t')).toMatchObject([{ g: { crs: { properties: { name: 'EPSG:3857' } } } }]);
  expect((await lake.error('{ u { g } }')).message).toContain('has Geometry(3857), which does not fit Geometry(4326)');
});
