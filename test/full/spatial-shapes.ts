import { seeded } from '../support/index.ts';

/** Shapes on one small grid, so that many meet just at a corner, along an edge or inside a hole. */
export const SHAPES = [
  'POINT(0 0)',
  'POINT(1 1)',
  'POINT(4 0)',
  'POINT(4 4)',
  'POINT(3 4)',
  'POINT(8 8)',
  'POINT(8.000000000000002 8)',
  'POINT(0.1 0.3)',
  'POINT(-20 30)',
  'POINT EMPTY',
  'MULTIPOINT((1 1),(4 4))',
  'MULTIPOINT((0 0),(9 9))',
  'MULTIPOINT((1 1),(1 1))',
  'LINESTRING(0 0,8 8)',
  'LINESTRING(8 8,4 4,0 0)',
  'LINESTRING(0 8,8 0)',
  'LINESTRING(0 0,8 0)',
  'LINESTRING(4 0,12 0)',
  'LINESTRING(0 0,1 3)',
  'LINESTRING(3.5 4,4.5 4)',
  'LINESTRING(3 3,5 3,5 5,3 5,3 3)',
  'LINESTRING EMPTY',
  'MULTILINESTRING((0 0,4 4),(4 4,8 8))',
  'MULTILINESTRING((-1 1,1 1),(10 10,11 11))',
  'POLYGON((0 0,8 0,8 8,0 8,0 0))',
  'POLYGON((8 8,8 0,4 0,0 0,0 8,8 8))',
  'POLYGON((0 0,8 0,8 8,0 8,0 0),(3 3,3 5,5 5,5 3,3 3))',
  'POLYGON((3 3,5 3,5 5,3 5,3 3))',
  'POLYGON((3.5 3.5,4.5 3.5,4 4.5,3.5 3.5))',
  'POLYGON((8 0,12 0,12 8,8 8,8 0))',
  'POLYGON((8 8,10 8,10 10,8 8))',
  'POLYGON((6 6,10 6,10 10,6 10,6 6))',
  'POLYGON((0 0,6 0,6 2,2 2,2 6,0 6,0 0))',
  'POLYGON EMPTY',
  'MULTIPOLYGON(((0 0,2 0,2 2,0 2,0 0)),((2 2,4 2,4 4,2 4,2 2)))',
  'MULTIPOLYGON(((0 0,8 0,8 8,0 8,0 0),(3 3,3 5,5 5,5 3,3 3)),((3.5 3.5,4.5 3.5,4 4.5,3.5 3.5)))',
  // No line meets these points: whether ST_Intersects sees that in a mixed collection depends on the query's plan.
  'GEOMETRYCOLLECTION(POINT(11.5 1.5),LINESTRING(6 6,9 6))',
  'GEOMETRYCOLLECTION(POLYGON((0 0,2 0,2 2,0 2,0 0)),POINT(11.5 7.5))',
  'GEOMETRYCOLLECTION(LINESTRING(1 1,2 1),LINESTRING(6 6,9 6))',
  'GEOMETRYCOLLECTION EMPTY',
];

function gridShapes(seed, count) {
  const random = seeded(seed);
  const corner = () => `${random.between(0, 10)} ${random.between(0, 10)}`;
  const triangle = (first = corner()) => `POLYGON((${first},${corner()},${corner()},${first}))`;
  return random.times(count, count, () =>
    random.oneOf([3, () => `POINT(${corner()})`], [1, () => `LINESTRING(${corner()},${corner()})`], [1, triangle]),
  );
}

const table = (name, shapes) => `
  create table ${name} (id int primary key, geom geometry(Geometry, 4326));
  insert into ${name}
    select id, st_geomfromtext(wkt, 4326) from unnest(array[${shapes.map((wkt) => `'${wkt}'`)}, null]) with ordinality as given (wkt, id)
    where wkt is null or st_isvalid(st_geomfromtext(wkt));`;

export const MATCHES = { intersects: 'intersects', within: 'contains', contains: 'within' };

/** Each relation from `place` is named for its match, and its reverse from `zone` for the converse. */
export const atlas = {
  sql: `create extension postgis; ${table('place', [...SHAPES, ...gridShapes(1, 120)])} ${table('zone', [...SHAPES, ...gridShapes(2, 30)])}`,
  tables: { place: { key: ['id'] }, zone: { key: ['id'] } },
  relations: [
    ...Object.entries(MATCHES).map(([match, reverse]) => ({ name: match, kind: 'array', match, reverse })),
    { name: 'zone', kind: 'object', match: 'within' },
  ].map((relation) => ({ table: 'place', target: 'zone', columns: { geom: 'geom' }, ...relation })),
};
