import { describe, expect, test } from 'vitest';
import { serve } from '../postgres/serve.ts';
import { createDatabase, errorOf, idsOf, seeded, startGateway } from '../support/index.ts';

const POSTGIS = 'create schema gis; create extension postgis schema gis;';

describe('PostGIS in a schema of its own', async () => {
  const { db, gateway, data } = await serve(
    `${POSTGIS} create table g (id serial primary key, free gis.geometry, fixed gis.geometry(Point, 4326), z gis.geometry(PointZ),
      earth gis.geography, many gis.geometry[], wkt text, json jsonb, wkb bytea); create index on g using gist (free);`,
    { tables: { g: { columns: { wkt: 'Geometry', json: 'Geometry(4326)', wkb: 'Geometry' } } } },
  );
  const insert = (column) => `mutation ($row: g_insert_input!) { row: insert_g_one(object: $row) { id ${column} } }`;
  const point = (...coordinates) => ({ type: 'Point', coordinates });
  const ring = [
    [0, 0],
    [4, 0],
    [4, 4],
    [0, 0],
  ];

  test.each([
    ['free', point(5, 50, 120), 'POINT(5 50 120)'],
    ['free', point(0.1, 1 / 3), 'POINT(0.1 0.3333333333333333)'],
    ['free', point(), 'POINT EMPTY'],
    ['free', { type: 'LineString', coordinates: [] }, 'LINESTRING EMPTY'],
    ['free', { type: 'Polygon', coordinates: [] }, 'POLYGON EMPTY'],
    ['free', { type: 'MultiPolygon', coordinates: [[ring]] }, 'MULTIPOLYGON(((0 0,4 0,4 4,0 0)))'],
    ['free', { type: 'GeometryCollection', geometries: [point(1, 2)] }, 'GEOMETRYCOLLECTION(POINT(1 2))'],
    ['free', null, null],
    ['fixed', point(5, 50), 'SRID=4326;POINT(5 50)'],
    ['z', point(5, 50, 120), 'POINT(5 50 120)'],
    ['earth', point(5, 50), 'SRID=4326;POINT(5 50)'],
    ['wkt', point(5, 50), 'POINT(5 50)'],
    ['wkb', point(5, 50), 'POINT(5 50)'],
  ])('%s takes %j and gives it back', async (column, value, text) => {
    const { row } = await data(insert(column), { row: { [column]: value } });
    expect(row[column]).toEqual(value);
    expect(
      await db.query(`select gis.st_asewkt(${column}::gis.geometry, 20) as text from g where id = $1`, [row.id]),
    ).toEqual([{ text }]);
  });

  test('an array of geometries, and GeoJSON in a json column, come back too', async () => {
    const given = { many: [point(1, 2), null, point(3, 4)], json: point(5, 50) };
    expect((await data(insert('many json'), { row: given })).row).toMatchObject(given);
  });

  test.each([
    [{ fixed: point(5, 50, 120) }, /Z dimension/],
    [{ fixed: 'SRID=3857;POINT(5 50)' }, /SRID 4326, not 3857/],
    [{ fixed: 'LINESTRING(0 0, 1 1)' }, /LineString/],
    [{ earth: point(50, 100) }, /latitudes/],
  ])('refuses %j', async (row, message) => {
    expect(await errorOf(gateway, insert(''), { row })).toEqual({
      code: 'data-exception',
      message: expect.stringMatching(message),
    });
  });

  test("an operand takes the column's SRID, and distances on geography are metres", async () => {
    await db.query(`truncate g; insert into g (id, free, fixed, earth, wkt, json) values
      (1, 'POINT(5 50)', 'POINT(5 50)', 'POINT(5 50)', 'POINT(5 50)', '{"type": "Point", "coordinates": [5, 50]}'),
      (2, 'SRID=4326;POINT(5 51)', 'POINT(5 51)', 'POINT(5 51)', 'SRID=4326;POINT(5 51)', '{"type": "Point", "coordinates": [5, 51]}')`);
    const ids = async (where) => idsOf((await data(`{ g(where: ${where}, order_by: {id: asc}) { id } }`)).g);
    for (const column of ['free', 'fixed', 'earth', 'wkt', 'json']) {
      const near = (degrees) =>
        `{${column}: {_st_d_within: {from: {type: "Point", coordinates: [5, 50]}, distance: ${column === 'earth' ? degrees * 111_000 : degrees}}}}`;
      const within = `{${column}: {_st_within: "POLYGON((4 50.5, 6 50.5, 5 52, 4 50.5))"}}`;
      expect([await ids(near(0.9)), await ids(near(1.1)), await ids(within)]).toEqual([[1], [1, 2], [2]]);
    }
    for (const column of ['fixed', 'free']) {
      const error = await errorOf(
        gateway,
        `{ g(where: {${column}: {_st_intersects: "SRID=3857;POINT(5 51)"}}) { id } }`,
      );
      expect(error).toEqual({ code: 'validation-failed', message: expect.stringContaining('SRID') });
    }
  });
});

const random = seeded(3).below;
function shape() {
  const [x, y, size] = [random(60), random(60), 1 + random(random(20) === 0 ? 50 : 6)];
  const square = `POLYGON((${x} ${y}, ${x + size} ${y}, ${x + size} ${y + size}, ${x} ${y + size}, ${x} ${y}))`;
  return [`POINT(${x} ${y})`, `LINESTRING(${x} ${y}, ${x + size} ${y - size})`, square, square][random(4)];
}
const shapes = () => [...Array.from({ length: 300 }, shape), 'POINT EMPTY', null];

describe.each([
  ['no index', 'geometry', false],
  ['no index and a fixed SRID', 'geometry(Geometry, 4326)', false],
  ['GiST', 'geometry', true],
  ['geography', 'geography', true],
])('spatial relations with %s agree with PostGIS', async (_, type, indexed) => {
  const db = await createDatabase(
    `create extension postgis; create table a (id int primary key, g ${type}); create table b (like a including all);`,
  );
  for (const table of ['a', 'b']) {
    await db.query(`insert into ${table} select n, g::geometry from unnest($1::text[]) with ordinality as u (g, n)`, [
      shapes(),
    ]);
    if (indexed) await db.query(`create index on ${table} using gist (g); analyze ${table}`);
  }
  const matches = ['intersects', 'within', 'contains'];
  const relations = matches.map((match) => ({
    table: 'a',
    name: match,
    target: 'b',
    columns: { g: 'g' },
    kind: 'array',
    match,
  }));
  const { data } = await startGateway({ sources: { db: { url: db.url } }, relations });

  test.each(
    matches.flatMap((match) => [
      [match, 7],
      [match, 400],
    ]),
  )('%s, for up to %i keys', async (match, most) => {
    const cast = match === 'intersects' ? '' : '::geometry';
    const pairs = await db.query(
      `select a.id as a, b.id as b from a join b on st_${match}(a.g${cast}, b.g${cast}) order by 1, 2`,
    );
    const result =
      await data(`{ parents: a(where: {id: {_lte: ${most}}}, order_by: {id: asc}) { id related: ${match}(order_by: {id: asc}) { id } }
      some: a(where: {${match}: {id: {_lte: ${most}}}}, order_by: {id: asc}) { id } }`);
    expect(pairs.length).toBeGreaterThan(50);
    expect(result.parents.flatMap(({ id, related }) => related.map((row) => ({ a: id, b: row.id })))).toEqual(
      pairs.filter(({ a }) => a <= most),
    );
    expect(idsOf(result.some)).toEqual([...new Set(pairs.filter(({ b }) => b <= most).map(({ a }) => a))]);
  });
});
