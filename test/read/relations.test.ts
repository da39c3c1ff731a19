import { beforeAll, describe, expect, test } from 'vitest';
import { music, network } from './fixture.ts';
import { placements, serve } from './placements.ts';

describe.each(placements)('in $name', (placement) => {
  let gateway;
  beforeAll(async () => {
    gateway = await serve(music, placement);
  });
  const json = async (select) =>
    (await gateway.sql(`select coalesce(json_agg(r), '[]') as rows from (${select}) r`))[0].rows;

  test('every value comes back exactly', async () => {
    const { album_by_pk } = await gateway.data(
      '{ album_by_pk(id: 4) { id title price rating score released added live tags meta } }',
    );
    expect(album_by_pk).toEqual({
      id: '4',
      title: 'Début',
      price: '98765432109876543.21',
      rating: 5,
      score: -2,
      released: '1993-07-05',
      added: '2024-01-01T01:00:00Z',
      live: true,
      tags: [],
      meta: { z: null },
    });
  });

  test('a key finds its row, or null', async () => {
    const found = await gateway.data(
      '{ a: line_by_pk(album_id: "9007199254740993", n: 1) { seconds album { id } } b: line_by_pk(album_id: 1, n: 9) { n } }',
    );
    expect(found).toEqual({ a: { seconds: 7, album: { id: '9007199254740993' } }, b: null });
  });

  test('a nested read goes down and back up', async () => {
    const { artist } = await gateway.data(`{ artist(order_by: {id: asc}) { name
      albums(order_by: {id: asc}) { id artist { name } lines(order_by: {n: desc}) { n album { title } } } } }`);
    expect(artist).toEqual(
      await json(`select name, (select coalesce(json_agg(json_build_object('id', b.id::text, 'artist', json_build_object('name', a.name),
          'lines', (select coalesce(json_agg(json_build_object('n', n, 'album', json_build_object('title', b.title)) order by n desc), '[]')
                    from line where album_id = b.id)) order by b.id), '[]')
        from album b where artist_id = a.id) as albums from artist a order by id`),
    );
  });

  test.each([
    [
      'order_by: {price: desc}, limit: 2',
      'select id from album where artist_id = a.id order by price desc, id limit 2',
    ],
    ['offset: 1', 'select id from album where artist_id = a.id order by id offset 1'],
    ['limit: 0', 'select id from album where false'],
    [
      'where: {lines: {}}, order_by: {id: desc}, limit: 1, offset: 1',
      'select id from album where artist_id = a.id and id in (select album_id from line) order by id desc limit 1 offset 1',
    ],
    [
      'distinct_on: [price], order_by: {price: asc}',
      'select distinct on (price) id from album where artist_id = a.id order by price, id',
    ],
    [
      'order_by: {lines_aggregate: {count: asc}}, limit: 2',
      'select id from album where artist_id = a.id order by (select count(*) from line where album_id = id), id limit 2',
    ],
  ])('albums(%s) holds for each parent, and for its aggregate', async (args, select) => {
    const { artist } = await gateway.data(`{ artist(order_by: {id: asc}) {
      albums(${args}) { id } albums_aggregate(${args}) { aggregate { count max { id } } nodes { id } } } }`);
    const expected = await json(
      `select array(select id::text from (${select}) s) as ids, (select max(id)::text from (${select}) s) from artist a order by id`,
    );
    expect(artist).toEqual(
      expected.map(({ ids, max }) => {
        const nodes = ids.map((id) => ({ id }));
        return { albums: nodes, albums_aggregate: { aggregate: { count: ids.length, max: { id: max } }, nodes } };
      }),
    );
  });

  test('the number of statements depends on the document, not on the rows', async () => {
    const statementsFor = async (limit) => {
      const before = gateway.statements();
      await gateway.data(
        'query ($limit: Int) { artist(limit: $limit) { albums { artist { name } lines { album { title } } } } }',
        { limit },
      );
      return gateway.statements() - before;
    };
    await statementsFor(5);
    const expected = placement.name === 'postgres' ? 3 : 5;
    expect([await statementsFor(1), await statementsFor(5)]).toEqual([expected, expected]);
  });

  test('aggregates match SQL, digit for digit', async () => {
    const { album_aggregate } = await gateway.data(`{ album_aggregate { aggregate {
      count rated: count(columns: [rating]) kinds: count(columns: [rating, live], distinct: true)
      sum { id price rating score } avg { id price rating } min { title released } max { price added }
      stddev { price } var_pop { id } } } }`);
    const [expected] = await json(`select count(*)::int, count(rating)::int as rated,
      count(distinct (rating, live)) filter (where rating is not null and live is not null)::int as kinds,
      json_build_object('id', sum(id)::text, 'price', sum(price)::text, 'rating', sum(rating)::text, 'score', sum(score)) as sum,
      json_build_object('id', avg(id)::text, 'price', avg(price)::text, 'rating', avg(rating::float8)) as avg,
      json_build_object('title', min(title collate "C"), 'released', min(released)) as min,
      json_build_object('price', max(price)::text, 'added', '2024-03-01T10:00:00.000456Z') as max,
      json_build_object('price', stddev(price)::text) as stddev, json_build_object('id', var_pop(id)::text) as var_pop from album`);
    expect(album_aggregate.aggregate).toEqual(expected);
  });

  test('aggregates of no rows are zero and null', async () => {
    const { album_aggregate } = await gateway.data(
      '{ album_aggregate(where: {id: {_lt: 0}}) { aggregate { count sum { price } avg { price } } nodes { id } } }',
    );
    expect(album_aggregate).toEqual({ aggregate: { count: 0, sum: { price: null }, avg: { price: null } }, nodes: [] });
  });

  test.each([
    ['', 'order by rating'],
    [
      'having: {count: {_gt: 1}}, order_by: {sum: {price: desc}}',
      'having count(*) > 1 order by sum(price) desc, rating',
    ],
    [
      'having: {_or: [{avg: {price: {_gt: "11.244"}}}, {min: {title: {_like: "I%"}}}]}',
      `having avg(price) > 11.244 or min(title) like 'I%' order by rating`,
    ],
    [
      'order_by: [{count: desc}, {key: {rating: desc}}], limit: 2, offset: 1',
      'order by count(*) desc, rating desc limit 2 offset 1',
    ],
  ])('groups(%s) match SQL', async (args, tail) => {
    const { album_groups } = await gateway.data(
      `{ album_groups(by: [rating], ${args}) { key { rating } aggregate { count sum { price } } } }`,
    );
    expect(album_groups).toEqual(
      await json(`select json_build_object('rating', rating) as key,
        json_build_object('count', count(*), 'sum', json_build_object('price', sum(price)::text)) as aggregate from album group by rating ${tail}`),
    );
  });

  test('a group cannot show a column that it is not grouped by', async () => {
    const { errors } = await gateway.request('{ album_groups(by: [rating]) { key { title } } }');
    expect(errors[0].message).toBe('"key" has only the columns named in "by". Add "title" there.');
  });
});

describe.each(placements)('addresses in $name', (placement) => {
  let gateway;
  beforeAll(async () => {
    gateway = await serve(network, placement);
  });
  const longest = (column) => `(select ${column} from net where address <<= cidr order by masklen(cidr) desc limit 1)`;

  test.each([
    ['{address: {_eq: "2001:0DB8:0::1"}}', `address = '2001:db8::1'`],
    ['{address: {_gt: "10.1.2.3"}}', `address > '10.1.2.3'`],
    ['{address: {_in_network: "192.0.2.0/24"}}', `address <<= '192.0.2.0/24'`],
    ['{address: {_in_networks: ["10.1.0.0/16", "::/0"]}}', `address <<= any('{10.1.0.0/16,::/0}')`],
    ['{address: {_contains: "10.1.2.3"}}', `address >>= '10.1.2.3'`],
    ['{address: {_overlaps: "10.1.2.0/24"}}', `address && '10.1.2.0/24'`],
    ['{address: {_family: 6}}', 'family(address) = 6'],
    ['{net: {name: {_eq: "corp"}}}', `${longest('name')} = 'corp'`],
    ['{net: {name: {_eq: "lab"}}}', `${longest('name')} = 'lab'`],
    ['{_not: {net: {}}}', `${longest('id')} is null`],
    ['{nets: {name: {_eq: "lab"}}}', `address <<= '10.1.0.0/16'`],
    ['{nets_aggregate: {count: {predicate: {_lt: 2}}}}', '(select count(*) from net where address <<= cidr) < 2'],
  ])('where %s matches inet', async (where, condition) => {
    const expected = await gateway.column(`select id from host where ${condition} order by id`);
    expect(await gateway.ids('host', `where: ${where}, order_by: {id: asc}`)).toEqual(expected);
  });

  test('addresses sort as inet does, and take the network with the longest prefix', async () => {
    const { host } = await gateway.data('{ host(order_by: {address: asc}) { address net { id } } }');
    const expected = await gateway.sql(`select address, ${longest('id')} as net from host order by address, id`);
    expect(host).toEqual(expected.map(({ address, net }) => ({ address, net: net && { id: net } })));
  });

  test('networks count their addresses, and sort and filter by them', async () => {
    const { net } =
      await gateway.data(`{ net(where: {hosts: {id: {_lt: 6}}}, order_by: {hosts_aggregate: {count: desc}}) {
      id hosts_aggregate { aggregate { count } } } }`);
    const expected = await gateway.sql(`select net.id, count(*)::int from net join host on address <<= cidr
      group by net.id having min(host.id) < 6 order by 2 desc, 1`);
    expect(net).toEqual(expected.map(({ id, count }) => ({ id, hosts_aggregate: { aggregate: { count } } })));
  });

  test('addresses sort by a value of their network', async () => {
    const expected = await gateway.column(`select id from host order by ${longest('name')} desc, id`);
    expect(await gateway.ids('host', 'order_by: {net: {name: desc}}')).toEqual(expected);
  });
});

describe('past valueSet keys', () => {
  test('a filter across stores starts from the smaller side, or is refused by name', async () => {
    const gateway = await serve(music, { homes: ['postgres', 'files'] }, { limits: { valueSet: 3 } });
    expect(await gateway.ids('artist', 'where: {id: {_gt: 3}, albums: {}}')).toEqual(['4']);
    const { errors } = await gateway.request('{ artist(where: {albums: {}}) { id } }');
    expect(errors[0]).toMatchObject({
      message: expect.stringContaining('"artist.albums"'),
      extensions: { limit: 'valueSet' },
    });
  });
});
