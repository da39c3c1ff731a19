import { beforeAll, describe, expect, test } from 'vitest';
import { serve } from '../read/placements.ts';
import { atlas, SHAPES } from './spatial-shapes.ts';

const TESTS = ['intersects', 'contains', 'within', 'touches', 'crosses', 'overlaps', 'equals'];

describe.each(['postgres', 'files'])('spatial operators on %s', (home) => {
  let served: Awaited<ReturnType<typeof serve>>;
  beforeAll(async () => {
    served = await serve(atlas, { homes: [home] });
  });

  const found = (where) => served.ids('place', `where: ${where}, order_by: {id: asc}`);
  const oracle = (condition) => served.column(`select id from place where ${condition} order by id`);
  const shape = (wkt) => `st_geomfromtext('${wkt}', 4326)`;

  /** The negation shows that a null geometry is neither in nor out. */
  async function expectAgreement(comparison, condition) {
    const expected = await oracle(condition);
    expect.soft(await found(`{geom: ${comparison}}`), condition).toEqual(expected);
    expect
      .soft(await found(`{_not: {geom: ${comparison}}}`), `not ${condition}`)
      .toEqual(await oracle(`not ${condition}`));
    return expected.length;
  }

  test.each(TESTS)('_st_%s gives the rows that PostGIS does', async (name) => {
    let matches = 0;
    for (const wkt of SHAPES)
      matches += await expectAgreement(`{_st_${name}: "${wkt}"}`, `st_${name}(geom, ${shape(wkt)})`);
    expect(matches).toBeGreaterThan(20);
  });

  test.each([0, 0.5, 1, 5])('_st_d_within %d gives the rows that PostGIS does', async (distance) => {
    for (const wkt of SHAPES) {
      await expectAgreement(
        `{_st_d_within: {distance: ${distance}, from: "${wkt}"}}`,
        `st_dwithin(geom, ${shape(wkt)}, ${distance})`,
      );
    }
  });

  test("an operand in GeoJSON, or with the column's SRID, means the same as one in WKT", async () => {
    const expected = await oracle(`st_intersects(geom, ${shape('POINT(4 4)')})`);
    expect(await found('{geom: {_st_intersects: {type: "Point", coordinates: [4, 4]}}}')).toEqual(expected);
    expect(await found('{geom: {_st_intersects: "SRID=4326;POINT(4 4)"}}')).toEqual(expected);
  });

  test('an operand in another SRID is refused, naming both', async () => {
    const { errors } = await served.request(
      '{ place(where: {geom: {_st_intersects: "SRID=3857;POINT(4 4)"}}) { id } }',
    );
    expect(errors[0].extensions.code).toBe('validation-failed');
    expect(errors[0].message).toMatch(/3857.*4326/);
  });

  test('every shape reads back as the GeoJSON that PostGIS prints', async () => {
    const expected = await served.sql('select id, st_asgeojson(geom, 17)::json as geom from place order by id');
    expect((await served.data('{ place(order_by: {id: asc}) { id geom } }')).place).toEqual([...expected]);
  });
});

test('on files, a line intersects a mixed collection whose point it meets', async () => {
  const sql = `create extension postgis; create table place (id int primary key, geom geometry(Geometry, 4326));
    insert into place values (1, 'GEOMETRYCOLLECTION(POINT(1 1),LINESTRING(6 6,9 6))'), (2, 'POINT(1 2)')`;
  const served = await serve({ sql, tables: { place: { key: ['id'] } }, relations: [] }, { homes: ['files'] });
  const line = 'SRID=4326;LINESTRING(-1 1,1 1)';
  expect(await served.column(`select id from place where st_distance(geom, '${line}'::geometry) = 0`)).toEqual(['1']);
  expect(await served.ids('place', `where: {geom: {_st_intersects: "${line}"}}`)).toEqual(['1']);
});
