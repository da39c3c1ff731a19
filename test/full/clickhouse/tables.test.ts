import { describe, expect, test } from 'vitest';
import { music } from '../../read/fixture.ts';
import { serve as servePlaced } from '../../read/placements.ts';
import { bearer, errorOf, idsOf, signToken, startGateway } from '../../support/index.ts';
import { serve } from './serve.ts';
import { createClickHouse, distribute } from './server.ts';

describe('the catalogue', async () => {
  const other = await createClickHouse('CREATE VIEW far AS SELECT 1 AS id');
  const server = await createClickHouse(
    `CREATE TABLE events (id Int32 COMMENT 'Its number', note Nullable(String), twice ALIAS id * 2, raw String EPHEMERAL,
      seen AggregateFunction(uniq, Int32), tags Nested(name String, n Int8)) ENGINE MergeTree ORDER BY id COMMENT 'What happened';
    INSERT INTO events (id, tags.name, tags.n) VALUES (4, ['a'], [1]);
    CREATE MATERIALIZED VIEW kept ENGINE MergeTree ORDER BY id AS SELECT id FROM events`,
  );
  const open = (source) => startGateway({ sources: { house: { url: server.url, ...source } } });
  const { data, runtime, logs } = await open({ databases: [server.name, other.name] });

  test('has the tables and views of the databases named, with no key and no mutation', async () => {
    expect(new Set((await data('{ _tables { name kind key } }'))._tables.map(JSON.stringify))).toEqual(
      new Set(
        [
          { name: 'events', kind: 'table', key: [] },
          { name: 'kept', kind: 'materialized_view', key: [] },
          { name: `${other.name}_far`, kind: 'view', key: [] },
        ].map(JSON.stringify),
      ),
    );
    const schema = runtime.schema('admin');
    expect(Object.keys(schema.getMutationType().getFields()).filter((name) => name.includes('events'))).toEqual([]);
    const events = schema.getType('events');
    expect([events.description, events.getFields().id.description]).toEqual(['What happened', 'Its number']);
  });

  test('has every column that can be read, and warns of a state', async () => {
    const { _table } = await data('{ _table(name: "events") { columns { name nullable } } }');
    expect(_table.columns.map(({ name }) => name)).toEqual(['id', 'note', 'twice', 'tags_name', 'tags_n']);
    expect(_table.columns.filter(({ nullable }) => nullable)).toMatchObject([{ name: 'note' }]);
    expect(await data('{ events { twice tags_name } }')).toEqual({ events: [{ twice: '8', tags_name: ['a'] }] });
    expect(JSON.stringify(logs)).toContain('events.seen\\" holds an aggregate\'s state');
  });

  test.each([
    [{ evnts: { key: ['id'] } }, /sources\.house\.tables\.evnts.*"events"/],
    [{ events: { columns: { nite: 'Int' } } }, /columns\.nite.*"note"/],
    [{ events: { columns: { 'tags.n': 'Int' } } }, /cannot be read as Int/],
  ])('refuses the settings %j', async (tables, message) => {
    await expect(open({ tables })).rejects.toThrow(message);
  });
});

test('what cannot be exact is not in the schema', async () => {
  const { runtime } = await serve(
    'CREATE TABLE t (doc JSON, place Point, fair Decimal(28, 8), wide Decimal(38, 10), vast Decimal(76, 0)) ENGINE Memory',
  );
  const schema = runtime.schema('admin');
  const fieldsOf = (type, field) => Object.keys(schema.getType(type).getFields()[field].type.getFields());
  expect([fieldsOf('t_bool_exp', 'doc'), fieldsOf('t_bool_exp', 'place')]).toEqual([['_is_null'], ['_is_null']]);
  expect(['max', 'sum', 'avg', 'stddev', 'var_pop'].map((name) => fieldsOf('t_aggregate_fields', name))).toEqual([
    ['fair', 'wide', 'vast'],
    ['fair', 'wide'],
    ['fair', 'wide'],
    ['fair'],
    ['fair'],
  ]);
});

test('a changed or dropped column is an error until the catalogue is reloaded', async () => {
  const gateway = await serve(
    `CREATE TABLE t (id Int32, price Decimal(12, 2), note String) ENGINE MergeTree ORDER BY id;
    INSERT INTO t VALUES (1, '12.50', '')`,
  );
  gateway.server.query('ALTER TABLE t MODIFY COLUMN price Decimal(12, 4), DROP COLUMN note');
  for (const query of ['{ t { price } }', '{ t_aggregate { aggregate { sum { price } } } }', '{ t { note } }']) {
    expect(await errorOf(gateway, query)).toEqual({
      code: 'schema-mismatch',
      message: expect.stringContaining('reload_catalog'),
    });
  }
  expect(await gateway.data('{ t { id } }')).toEqual({ t: [{ id: 1 }] });
  await gateway.data('mutation { reload_catalog }');
  expect(await gateway.data('{ t { price } }')).toEqual({ t: [{ price: '12.5000' }] });
});

describe('a sorting key is used', async () => {
  /** A type, its value in row `number`, and filters that find row 7 and a few after it. */
  const KEYS = [
    ['UInt32', 'number', '_eq: 7', '_in: [7, 8]', '_gte: 7, _lt: 9'],
    ['Decimal(12, 2)', 'number', '_eq: 7', '_in: [7]', '_gt: "6.999", _lt: 8'],
    ['String', 'leftPad(toString(number), 5)', '_eq: "    7"', '_like: "    7%"'],
    ['Date', 'number', '_eq: "1970-01-08"', '_in: ["1970-01-08"]', '_gte: "1970-01-08", _lt: "1970-02-01"'],
    ['DateTime', 'number', '_gt: "1970-01-01T00:00:06.5Z", _lt: "1970-01-01T00:01:00Z"'],
    ['IPv4', 'toUInt32(number)', '_eq: "0.0.0.7"', '_in_network: "0.0.0.7/32"', '_in: ["0.0.0.7"]'],
  ];
  const tables = KEYS.map(
    ([type, value], at) => `CREATE TABLE t${at} ENGINE MergeTree ORDER BY k SETTINGS index_granularity = 100
      AS SELECT toInt32(number) AS id, CAST(${value} AS ${type}) AS k FROM numbers(20000)`,
  );
  const gateway = await serve(`${tables.join(';\n')};\nCREATE VIEW seven AS SELECT 7 AS k`, {
    profile: { max_rows_to_read: 5000 },
    config: { relations: [{ table: 'seven', name: 'rows', target: 't0', columns: { k: 'k' }, kind: 'array' }] },
  });

  test.each(KEYS.flatMap(([type, , ...filters], at) => filters.map((filter) => [type, filter, at])))(
    'on %s by %s',
    async (_, filter, at) => {
      const { rows } = await gateway.data(`{ rows: t${at}(where: {k: {${filter}}}, order_by: {id: asc}) { id } }`);
      expect(rows[0]).toEqual({ id: 7 });
    },
  );

  test("by a relation's keys, where a whole scan would pass the server's limit", async () => {
    expect(await gateway.data('{ seven { rows { id } } }')).toEqual({ seven: [{ rows: [{ id: 7 }] }] });
    expect((await errorOf(gateway, '{ t0(where: {id: {_eq: 7}}) { id } }')).code).toBe('limit-exceeded');
  });
});

test('a Distributed table is read from all its shards, and no limit of the profile cuts it short', async () => {
  const server = await createClickHouse('', { max_result_rows: 50, result_overflow_mode: 'break', max_block_size: 10 });
  distribute(server, 't', ['id Int32'], 'SELECT number FROM numbers(1000)');
  expect(server.query('SELECT count() FROM t GROUP BY _shard_num').trim()).toBe('[500]\n[500]');
  const gateway = await startGateway({ sources: { house: { url: server.url } } });
  const { page, all } = await gateway.data(`{ page: t(order_by: {id: desc}, limit: 3, offset: 1) { id }
    all: t_aggregate { aggregate { count(columns: [id], distinct: true) sum { id } } } }`);
  expect([idsOf(page), all.aggregate]).toEqual([[998, 997, 996], { count: 1000, sum: { id: '499500' } }]);
  expect((await errorOf(gateway, '{ t { id } }')).code).toBe('limit-exceeded');
});

describe.each([[['clickhouse']], [['clickhouse', 'postgres']], [['postgres', 'clickhouse']]])(
  "a role's filters, in %j,",
  async (homes) => {
    const secret = 'a-secret-of-at-least-thirty-two-bytes';
    const local = { country: { _eq: { claim: 'country' } } };
    const fan = {
      artist: { select: { columns: ['id', 'name'], filter: local } },
      album: { select: { columns: ['id', 'price', 'rating'], filter: { artist: local, price: { _lt: 10 } } } },
      line: { select: { columns: '*', filter: {} } },
    };
    const gateway = await servePlaced(music, { homes }, { auth: { jwt: { secret } }, roles: { fan } });
    const as = async (country) => bearer(await signToken({ role: 'fan', country }, secret));

    test.each(['NO', 'IS', "NO' OR 1 = 1 --"])('hold on every path for %s', async (country) => {
      const found = await gateway.data(
        `{ album(order_by: {id: asc}) { id } total: album_aggregate { aggregate { count } }
          album_groups(by: [rating]) { aggregate { count } } album_connection { totalCount }
          artist(order_by: {id: asc}) { albums_aggregate { aggregate { count } } }
          filtered: line(where: {album: {}}, order_by: [{album_id: asc}, {n: asc}]) { album_id }
          sorted: line(order_by: [{album: {price: asc}}, {album_id: desc}]) { album_id album { id } } }`,
        {},
        await as(country),
      );
      const visible =
        'select album.* from album join artist on artist.id = artist_id where country = $1 and price < 10';
      const rows = async (select) => [...(await gateway.sql(`with seen as (${visible}) ${select}`, [country]))];
      const albums = await rows('select id from seen order by id');
      const counted = async (select) => (await rows(select)).map((aggregate) => ({ aggregate }));
      const perArtist = await counted(
        'select (select count(*)::int from seen where artist_id = a.id) from artist a where country = $1 order by id',
      );
      const sorted = await rows(
        'select album_id, id from line left join seen on id = album_id order by price, album_id desc',
      );
      expect(found).toEqual({
        album: albums,
        total: { aggregate: { count: albums.length } },
        album_groups: await counted('select count(*)::int from seen group by rating order by rating'),
        album_connection: { totalCount: albums.length },
        artist: perArtist.map((albums_aggregate) => ({ albums_aggregate })),
        filtered: await rows('select album_id from line join seen on id = album_id order by 1'),
        sorted: sorted.map(({ album_id, id }) => ({ album_id, album: id && { id } })),
      });
    });

    test('leave other columns out', async () => {
      expect((await errorOf(gateway, '{ album { title } }', {}, await as('NO'))).code).toBe('validation-failed');
    });
  },
);
