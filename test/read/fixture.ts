/** Small tables with ties, nulls, Unicode, orphans and nested networks. Postgres holds the original, and is the oracle. */
export const music = {
  sql: `
    create table artist (id int primary key, name text not null, country text);
    insert into artist values (1, 'Ada', 'NO'), (2, 'Björk', 'IS'), (3, 'ada', null), (4, '50% Off_', 'NO'), (5, 'Zed', 'SE');
    create table album (
      id bigint primary key, artist_id int references artist, title text not null, price numeric(22,2), rating int,
      score float8, released date, added timestamptz, live boolean, tags text[], meta jsonb);
    insert into album values
      (1, 1, 'One', 9.99, 3, 0.5, '2020-01-01', '2024-03-01 10:00:00+00', true, '{a,b}', '{"k": 1, "n": {"x": [1, 2]}}'),
      (2, 1, 'Two', 12.50, 5, 1.25, '2021-06-15', '2024-03-01 10:00:00.000456+00', false, '{b}', '{"k": 2}'),
      (3, 1, 'three', 9.99, null, null, null, null, null, null, null),
      (4, 2, 'Début', 98765432109876543.21, 5, -2, '1993-07-05', '2023-12-31 23:00:00-02', true, '{}', '{"z": null}'),
      (5, 2, 'It''s "x"', 0.01, 1, 8, '2020-01-01', null, false, '{c,a}', '[1, "x"]'),
      (6, null, 'Orphan', null, 3, null, '2019-02-28', null, null, '{a}', '{"k": 1}'),
      (7, 4, 'a\\b', -5.00, null, 0.25, null, null, true, null, '{}'),
      (9007199254740993, 3, 'Big', 12.50, 3, 4, '2021-06-15', null, false, '{b,c}', '{"k": 1}');
    create table line (album_id bigint not null references album, n int not null, seconds int, primary key (album_id, n));
    insert into line values (1, 1, 100), (1, 2, 200), (2, 1, 100), (4, 1, null), (4, 2, 50), (9007199254740993, 1, 7);`,
  tables: { artist: { key: ['id'] }, album: { key: ['id'] }, line: { key: ['album_id', 'n'] } },
  relations: [
    {
      table: 'album',
      name: 'artist',
      target: 'artist',
      columns: { artist_id: 'id' },
      kind: 'object',
      reverse: 'albums',
    },
    { table: 'line', name: 'album', target: 'album', columns: { album_id: 'id' }, kind: 'object', reverse: 'lines' },
  ],
};

export const network = {
  sql: `
    create table net (id int primary key, cidr inet, name text not null);
    insert into net values (1, '10.0.0.0/8', 'corp'), (2, '10.1.0.0/16', 'lab'), (3, '10.1.2.0/24', 'corp'),
      (4, '2001:db8::/32', 'six'), (5, '192.0.2.0/24', 'doc'), (6, '172.16.0.0/12', 'empty'), (7, null, 'none');
    create table host (id int primary key, address inet);
    insert into host values (1, '10.9.9.9'), (2, '10.1.9.9'), (3, '10.1.2.3'), (4, '2001:db8::1'), (5, '192.0.2.9'),
      (6, '::ffff:192.0.2.9'), (7, '::'), (8, null), (9, '10.1.2.7/16'), (10, '9.255.255.255'), (11, '10.1.2.3'), (12, '10.0.0.0/7');`,
  tables: { net: { key: ['id'] }, host: { key: ['id'] } },
  relations: [
    {
      table: 'host',
      name: 'net',
      target: 'net',
      columns: { address: 'cidr' },
      kind: 'object',
      match: 'in_network',
      reverse: 'hosts',
    },
    { table: 'host', name: 'nets', target: 'net', columns: { address: 'cidr' }, kind: 'array', match: 'in_network' },
  ],
};
