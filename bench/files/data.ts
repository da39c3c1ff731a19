export const ROWS = 5_000_000;
export const HOSTS = 100_000;

/** Synthetic flows. Addresses are stored as text. */
export const writeFlows = (duck, path) =>
  duck.run(`copy (
    select i::int as id, (hash(i * 8) % ${HOSTS})::int as host_id,
      format('10.{}.{}.{}', hash(i * 8 + 1) % 256, hash(i * 8 + 2) % 256, hash(i * 8 + 3) % 256) as src,
      (hash(i * 8 + 4) % 1000)::int as port, (hash(i * 8 + 5) % 10000000000)::bigint as bytes,
      ((hash(i * 8 + 6) % 100000000)::decimal(18, 0) * 0.0001)::decimal(12, 4) as cost,
      timestamp '2024-01-01' + to_seconds(i) as seen, md5(i::text) as note
    from range(${ROWS}) as numbers (i)) to '${path}'`);

export const HOSTS_SQL = `
  create table hosts as select id, 'host-' || id as name from generate_series(0, ${HOSTS - 1}) as id;
  alter table hosts add primary key (id); analyze hosts`;

export const configOf = (lake, db?) => ({
  sources: { lake: { ...lake, tables: { flows: { key: ['id'] } } }, ...(db && { db: { url: db.url } }) },
  relations: db && [
    { table: 'flows', name: 'host', target: 'hosts', columns: { host_id: 'id' }, kind: 'object', reverse: 'flows' },
  ],
});

/** The scalars of an answer, in order and as text, so that GraphQL's and SQL's can be compared. */
export const leaves = (value) =>
  typeof value === 'object' && value !== null ? Object.values(value).flatMap(leaves) : [String(value)];
