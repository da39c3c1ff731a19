import { beforeAll, describe, expect, test } from 'vitest';
import { music } from './fixture.ts';
import { placements, serve } from './placements.ts';

const ALBUM_FILTERS = [
  ['{}', 'true'],
  ['{id: {}}', 'true'],
  ['{_or: []}', 'false'],
  ['{_and: []}', 'true'],
  ['{id: {_eq: 9007199254740993}}', 'id = 9007199254740993'],
  ['{id: {_eq: "9007199254740992"}}', 'false'],
  ['{rating: {_neq: 3}}', 'rating <> 3'],
  ['{rating: {_gt: 1, _lte: 3}}', 'rating > 1 and rating <= 3'],
  ['{_not: {rating: {_gte: 5}}}', 'not rating >= 5'],
  ['{rating: {_in: []}}', 'false'],
  ['{rating: {_nin: []}}', 'true'],
  ['{rating: {_nin: [3, 1]}}', 'rating not in (3, 1)'],
  ['{rating: {_is_null: true}}', 'rating is null'],
  ['{price: {_eq: 12.5}}', 'price = 12.5'],
  ['{price: {_gt: "9.989"}}', 'price > 9.989'],
  ['{price: {_lt: "9.991"}}', 'price < 9.991'],
  ['{price: {_neq: "9.991"}}', 'price <> 9.991'],
  ['{price: {_in: ["98765432109876543.21", "0.014"]}}', 'price in (98765432109876543.21, 0.014)'],
  ['{price: {_eq: "98765432109876543.20"}}', 'false'],
  [`{price: {_lt: "1${'0'.repeat(45)}"}}`, 'price is not null'],
  ['{score: {_gte: 0.5}}', 'score >= 0.5'],
  ['{released: {_lt: "2020-01-01"}}', `released < '2020-01-01'`],
  ['{added: {_gt: "2024-03-01T11:00:00+01:00"}}', `added > '2024-03-01 10:00:00+00'`],
  ['{live: {_eq: false}}', 'not live'],
  ['{title: {_like: "T%"}}', `title like 'T%'`],
  ['{title: {_ilike: "t%"}}', `title ilike 't%'`],
  ['{title: {_nlike: "___"}}', `title not like '___'`],
  [String.raw`{title: {_like: "a\\\\b"}}`, String.raw`title like 'a\\b'`],
  ['{title: {_regex: "e$"}}', `title ~ 'e$'`],
  ['{title: {_niregex: "^[ot]"}}', `title !~* '^[ot]'`],
  [String.raw`{title: {_eq: "It's \"x\""}}`, `title = 'It''s "x"'`],
  ['{tags: {_contains: ["a"]}}', `tags @> '{a}'`],
  ['{tags: {_contained_in: ["a", "b"]}}', `tags <@ '{a,b}'`],
  ['{meta: {_contains: {n: {x: [2]}}}}', `meta @> '{"n": {"x": [2]}}'`],
  ['{meta: {_contained_in: {k: 1.0, other: 2}}}', `meta <@ '{"k": 1, "other": 2}'`],
  ['{meta: {_has_key: "z"}}', `meta ? 'z'`],
  ['{meta: {_has_keys_any: ["x", "n"]}}', `meta ?| '{x,n}'`],
  ['{meta: {_has_keys_all: ["k", "n"]}}', `meta ?& '{k,n}'`],
  ['{_row_in: []}', 'false'],
  [
    '{_row_in: [{rating: 3, price: "9.990"}, {price: 12.5, rating: 5}, {rating: 1, price: "0.014"}]}',
    '(rating, price) in ((3, 9.99), (5, 12.5))',
  ],
  ['{_not: {_row_in: [{rating: 3, price: 9.99}]}}', '(rating, price) not in ((3, 9.99))'],
  ['{artist: {country: {_eq: "NO"}}}', `artist_id in (select id from artist where country = 'NO')`],
  ['{_not: {artist: {}}}', 'artist_id is null'],
  [
    '{_not: {artist: {country: {_eq: "NO"}}}}',
    `not exists (select from artist a where a.id = artist_id and country = 'NO')`,
  ],
  [
    '{_or: [{rating: {_eq: 1}}, {lines: {seconds: {_gt: 60}}}]}',
    'rating = 1 or id in (select album_id from line where seconds > 60)',
  ],
  ['{artist: {albums: {lines: {seconds: {_is_null: true}}}}}', 'artist_id = 2'],
  ['{lines_aggregate: {count: {predicate: {_eq: 0}}}}', 'id not in (select album_id from line)'],
  ['{lines_aggregate: {count: {predicate: {_gt: 0, _lt: 2}}}}', '(select count(*) from line where album_id = id) = 1'],
  [
    '{lines_aggregate: {count: {arguments: [seconds], filter: {n: {_lt: 3}}, predicate: {_in: [0, 2]}}}}',
    '(select count(seconds) from line where album_id = id and n < 3) in (0, 2)',
  ],
];

const ALBUM_ORDERS = [
  ['{rating: asc}', 'rating'],
  ['{rating: desc}', 'rating desc'],
  ['{rating: asc_nulls_first}', 'rating nulls first'],
  ['[{rating: desc_nulls_last}, {price: desc}]', 'rating desc nulls last, price desc'],
  ['{rating: desc, price: asc}', 'rating desc, price'],
  ['{title: asc}', 'title collate "C"'],
  ['{added: desc}', 'added desc'],
  ['{artist: {name: desc}}', '(select name from artist where id = artist_id) collate "C" desc'],
  ['{lines_aggregate: {count: asc}}', '(select count(*) from line where album_id = id)'],
  [
    '{lines_aggregate: {avg: {seconds: desc_nulls_last}}}',
    '(select avg(seconds) from line where album_id = id) desc nulls last',
  ],
  [
    '{artist: {albums_aggregate: {count: asc}}}',
    '(select (select count(*) from album b where b.artist_id = a.id) from artist a where a.id = album.artist_id)',
  ],
  [
    '{artist: {albums_aggregate: {avg: {price: asc}}}}',
    '(select avg(price) from album b where b.artist_id = album.artist_id)',
  ],
];

describe.each(placements)('in $name', (placement) => {
  let gateway;
  beforeAll(async () => {
    gateway = await serve(music, placement, { limits: { valueSet: 100_000 } });
  });

  // ClickHouse has no JSON operators. Nor has it a null list, so it holds `tags` as JSON.
  const lacks = (where) => /^(clickhouse|engine)$/.test(placement.name) && /^\{(meta|tags):/.test(where);

  test.each(ALBUM_FILTERS.filter(([where]) => !lacks(where)))('where %s matches SQL', async (where, condition) => {
    const expected = await gateway.column(`select id from album where ${condition} order by id`);
    expect(await gateway.ids('album', `where: ${where}, order_by: {id: asc}`)).toEqual(expected);
  });

  test.each(ALBUM_ORDERS)('order_by %s matches SQL, and its cursors walk it both ways', async (order, terms) => {
    const expected = await gateway.column(`select id from album order by ${terms}, id`);
    expect(await gateway.ids('album', `order_by: ${order}`)).toEqual(expected);
    expect(await gateway.ids('album', `order_by: ${order}, limit: 3, offset: 2`)).toEqual(expected.slice(2, 5));

    for (const [size, bound, onward, back, cursor] of [
      ['first', 'after', 'hasNextPage', 'hasPreviousPage', 'endCursor'],
      ['last', 'before', 'hasPreviousPage', 'hasNextPage', 'startCursor'],
    ]) {
      const pages = [];
      let info = { onward: true, cursor: null };
      while (info.onward && pages.length < 10) {
        const { page } = await gateway.data(
          `query ($cursor: String) { page: album_connection(order_by: ${order}, ${size}: 3, ${bound}: $cursor) {
            totalCount nodes { id } info: pageInfo { onward: ${onward} back: ${back} cursor: ${cursor} } } }`,
          { cursor: info.cursor },
        );
        expect([page.totalCount, page.info.back]).toEqual([expected.length, pages.length > 0]);
        pages.push(page.nodes.map(({ id }) => id));
        info = page.info;
      }
      expect((size === 'first' ? pages : pages.reverse()).flat()).toEqual(expected);
    }
  });

  test('two cursors bound a page between them', async () => {
    const { all } = await gateway.data(
      '{ all: album_connection(order_by: {rating: asc}) { edges { cursor node { id } } } }',
    );
    const { page } = await gateway.data(
      'query ($a: String, $b: String) { page: album_connection(order_by: {rating: asc}, after: $a, before: $b) { edges { cursor node { id } } } }',
      { a: all.edges[1].cursor, b: all.edges[7].cursor },
    );
    expect(page.edges).toEqual(all.edges.slice(2, 7));
  });

  test('a cursor of another order is refused', async () => {
    const { page } = await gateway.data(
      '{ page: album_connection(first: 1, order_by: {rating: asc}) { pageInfo { endCursor } } }',
    );
    const { errors } = await gateway.request(
      `{ album_connection(order_by: {rating: desc}, after: "${page.pageInfo.endCursor}") { nodes { id } } }`,
    );
    expect(errors[0].message).toContain('"after" is not a cursor of this table in this order');
  });

  test('the fields of an order count as written, in a variable too', async () => {
    const expected = await gateway.column('select id from album order by rating desc, price, id');
    const variables = { order: { rating: 'desc', price: 'asc' } };
    expect(await gateway.ids('album', 'order_by: $order', variables, '($order: [album_order_by!])')).toEqual(expected);
  });

  test('distinct_on keeps the first row of each value', async () => {
    const expected = await gateway.column(
      'select distinct on (rating) id from album order by rating, price desc, id limit 3',
    );
    expect(
      await gateway.ids('album', 'distinct_on: [rating], order_by: [{rating: asc}, {price: desc}], limit: 3'),
    ).toEqual(expected);
  });

  test('one document answers rightly as its variables change in value and in form', async () => {
    for (const [where, condition] of [
      [{ rating: { _eq: 3 } }, 'rating = 3'],
      [{ rating: { _eq: 5 } }, 'rating = 5'],
      [{ rating: { _gt: 3 } }, 'rating > 3'],
      [{ rating: { _is_null: true } }, 'rating is null'],
      [{ rating: { _is_null: false } }, 'rating is not null'],
      [{ rating: { _in: [1] } }, 'rating = 1'],
      [{ rating: { _in: [] } }, 'false'],
      [{ _row_in: [{ rating: 1 }] }, 'rating = 1'],
      [{ _row_in: [{ rating: 5 }] }, 'rating = 5'],
      [{ artist: { name: { _eq: 'Ada' } } }, 'artist_id = 1'],
      [{ artist: { name: { _eq: 'ada' } } }, 'artist_id = 3'],
      [null, 'true'],
    ]) {
      const found = await gateway.ids(
        'album',
        'where: $where, order_by: {id: asc}',
        { where },
        '($where: album_bool_exp)',
      );
      expect(found).toEqual(await gateway.column(`select id from album where ${condition} order by id`));
    }
  });

  test.skipIf(lacks('{meta: {}}'))('a variable may be part of a JSON literal', async () => {
    const ids = (k) =>
      gateway.ids('album', 'where: {meta: {_contains: {k: $k}}}, order_by: {id: asc}', { k }, '($k: Int!)');
    expect([await ids(2), await ids(1)]).toEqual([['2'], ['1', '6', '9007199254740993']]);
  });

  test('a set of 100,000 values works, and one more is refused by name', async () => {
    const set = Array.from({ length: 100_000 }, (_, index) => index + 5);
    expect(
      await gateway.ids('album', 'where: {id: {_in: $set}}, order_by: {id: asc}', { set }, '($set: [BigInt!])'),
    ).toEqual(['5', '6', '7']);
    const { errors } = await gateway.request('query ($set: [BigInt!]) { album(where: {id: {_in: $set}}) { id } }', {
      set: [...set, 1],
    });
    expect(errors[0].extensions).toEqual({ code: 'limit-exceeded', limit: 'valueSet' });
  });

  test.each([
    ['where: {id: {_eq: null}}', '"id._eq" was given null'],
    ['where: {id: null}', '"id" is null'],
    ['where: {id: {_in: [1, null]}}', 'BigInt!'],
    ['where: {_row_in: [{id: 1}, {rating: 1}]}', 'Tuple 2 of "_row_in" must name the same columns'],
    ['where: {price: {_eq: "1,5"}}', '1,5'],
    ['where: {released: {_eq: "2023-02-29"}}', '2023-02-29'],
    ['limit: -1', '"limit" is -1'],
  ])('%s is refused', async (args, message) => {
    const { errors } = await gateway.request(`{ album(${args}) { id } }`);
    expect(errors[0]).toMatchObject({
      message: expect.stringContaining(message),
      extensions: { code: 'validation-failed' },
    });
  });

  test('a bad regular expression is a coded error', async () => {
    const { errors } = await gateway.request('{ album(where: {title: {_regex: "("}}) { id } }');
    expect(errors[0].extensions.code).toBe('data-exception');
  });
});
