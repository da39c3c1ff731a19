import { beforeAll, describe, expect, test } from 'vitest';
import { music } from '../read/fixture.ts';
import { placements, serve } from '../read/placements.ts';
import { startShop, withDatasets } from './fixture.ts';

describe.each(placements)('over tables in $name', (placement) => {
  let gateway: ReturnType<typeof withDatasets>;
  beforeAll(async () => {
    gateway = withDatasets(await serve(music, placement));
  });

  test.each([
    [
      'filter_table(table: "album", where: {price: {_gt: 10}}, exclude: true',
      '',
      'album where (price > 10) is not true',
    ],
    [
      'filter_table(table: "artist", columns: ["id"], values_from: {table: "album", columns: ["artist_id"]}',
      '',
      'artist where id in (select artist_id from album)',
    ],
    [
      'filter_table(table: "album", columns: ["price", "released"], values: [[12.5, "2021-06-15"]]',
      'artist: {name: {_eq: "Ada"}}',
      'album where id = 2',
    ],
    [
      'cast_table(table: "album", columns: [{name: "price", type: "Decimal(4,2)"}], on_error: DROP_ROW',
      'lines: {n: {_eq: 1}}',
      'album where abs(price) < 100 and id in (select album_id from line where n = 1)',
    ],
    [
      'reshape_table(table: "album", columns: [{name: "id"}, {name: "t", from: "title", apply: ["lower"]}]',
      't: {_like: "t%"}',
      "album where title ilike 't%'",
    ],
    ['explode_table(table: "album", column: "tags"', '', 'album, unnest(tags)'],
    ['union_tables(tables: ["artist", "album"]', '', '(select id from artist union all select id from album) t'],
  ])('%s) agrees with SQL', async (start, where, from) => {
    await gateway.make(`${start}, as: "made", replace: true)`, 'row_count');
    expect(await gateway.ids('made', `where: {${where}}, order_by: {id: asc}`)).toEqual(
      await gateway.column(`select id from ${from} order by id`),
    );
  });
});

describe('a value that would not come back the same', () => {
  let shop: Awaited<ReturnType<typeof startShop>>;
  beforeAll(async () => {
    shop = await startShop({
      sql: `create table shapes as select 1 as id, 'SRID=3857;POINT(1 2)' as shape;
        create table sums as select 1 as id, 'NaN'::numeric(4,2) as total;
        create table docs as select * from (values (1, 'null'::jsonb), (2, null)) t(id, doc)`,
      db: { tables: { shapes: { columns: { shape: 'Geometry' } } } },
      lake: { writable: true },
    });
  });
  const save = (table, format) =>
    `save_dataset(table: "${table}", to: {source: "lake", name: "${table}_${format}", format: ${format}})`;

  test.each([
    ['shapes', 'shape', 'Geometry(3857)', 'Geometry(3857)'],
    ['sums', 'total', 'Decimal', 'a bare Decimal'],
  ])('fails a copy and a save of %s, until it is cast', async (table, column, type, words) => {
    const cast = (name, to) =>
      `cast_table(table: "${table}", as: "${table}_cast", columns: [{name: "${name}", type: "${to}"}], on_error: SET_NULL)`;
    const message = expect.stringContaining(words);
    expect(await shop.refuse(cast('id', 'String'))).toMatchObject({ code: 'cast-failed', message });
    expect(await shop.refuse(save(table, 'CSV'))).toMatchObject({ code: 'data-exception', message });
    await shop.make(cast(column, type));
    expect((await shop.make(save(`${table}_cast`, 'CSV'))).preview).toEqual(
      (await shop.data(`{ rows: ${table} { id ${column} } }`)).rows,
    );
  });

  test("is JSON's own null, in JSON Lines alone", async () => {
    expect((await shop.refuse(save('docs', 'JSONL'))).code).toBe('data-exception');
    for (const format of ['PARQUET', 'CSV']) {
      await shop.make(save('docs', format));
      expect(await shop.data(`{ rows: docs_${format}(where: {doc: {_is_null: true}}) { id } }`)).toEqual({
        rows: [{ id: 2 }],
      });
    }
  });
});
