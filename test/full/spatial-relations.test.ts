import { beforeAll, describe, expect, test } from 'vitest';
import { placements, serve } from '../read/placements.ts';
import { idsOf } from '../support/index.ts';
import { atlas, MATCHES } from './spatial-shapes.ts';

const SIDES = Object.keys(MATCHES).flatMap((match) => [
  { table: 'place', match, target: 'zone' },
  { table: 'zone', match, target: 'place' },
]);

describe.each(placements.filter(({ name }) => !/clickhouse|engine/.test(name)))(
  'spatial relations on $name',
  (placement) => {
    let served: Awaited<ReturnType<typeof serve>>;
    beforeAll(async () => {
      served = await serve(atlas, placement);
    });

    describe.each(SIDES)('$table $match $target', ({ table, match, target }) => {
      const related = `from ${target} b where st_${match}(a.geom, b.geom)`;
      const rows = async (selection) =>
        (await served.data(`{ rows: ${table}(order_by: {id: asc}) { ${selection} } }`)).rows;
      const oracle = async (value) =>
        (await served.sql(`select ${value} as value from ${table} a order by id`)).map((row) => row.value);

      test('pairs the rows that PostGIS pairs', async () => {
        const expected = await oracle(`array(select id ${related} order by id)`);
        expect(expected.flat().length).toBeGreaterThan(100);
        expect((await rows(`${match}(order_by: {id: asc}) { id }`)).map((row) => idsOf(row[match]))).toEqual(expected);
      });

      test('filters and pages for each parent', async () => {
        const found = await rows(`${match}(where: {id: {_gt: 5}}, order_by: {id: desc}, limit: 2, offset: 1) { id }`);
        expect(found.map((row) => idsOf(row[match]))).toEqual(
          await oracle(`array(select id ${related} and id > 5 order by id desc limit 2 offset 1)`),
        );
      });

      test('counts for each parent', async () => {
        const found = await rows(`summary: ${match}_aggregate { aggregate { count max { id } } }`);
        expect(found.map(({ summary: { aggregate } }) => [aggregate.count, aggregate.max.id])).toEqual(
          await oracle(`(select array[count(*)::int, max(id)] ${related})`),
        );
      });

      test.each([
        [
          `where: {${match}: {id: {_gt: 25}}}, order_by: {id: asc}`,
          `where exists (select ${related} and id > 25) order by id`,
        ],
        [`where: {_not: {${match}: {}}}, order_by: {id: asc}`, `where not exists (select ${related}) order by id`],
        [
          `where: {${match}_aggregate: {count: {predicate: {_lt: 3}}}}, order_by: {id: asc}`,
          `where (select count(*) ${related}) < 3 order by id`,
        ],
        [`order_by: {${match}_aggregate: {count: desc}}`, `order by (select count(*) ${related}) desc, id`],
      ])('answers %s', async (args, clauses) => {
        expect(await served.ids(table, args)).toEqual(await served.column(`select id from ${table} a ${clauses}`));
      });
    });

    test('an object relation takes the first match by key', async () => {
      const { place } = await served.data('{ place(order_by: {id: asc}) { zone { id } } }');
      const expected = await served.sql(
        'select (select min(id) from zone b where st_within(a.geom, b.geom)) as id from place a order by a.id',
      );
      expect(place.map(({ zone }) => zone?.id ?? null)).toEqual(idsOf(expected));
    });
  },
);
