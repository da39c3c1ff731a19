import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createReadStream, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { printTable, timed, verdict } from './support/figures.ts';
import { onEnd, scoped, tempDir } from './support/scope.ts';
import { startSluice } from './support/servers.ts';
import { openDuckDb } from './support/stores.ts';

// Synthetic rows that do not compress: one Parquet file of 5 GB, served with the default limits from disk and from S3.
const ROWS = 54_000_000;
const HASHES = Array.from({ length: 8 }, (_, index) => `h${index}`);
const LIMIT_MB = 1000;

const SELECT = `
  select i as id, (hash(i) % 1000)::int as port, (hash(i, 'user') % 10000000)::int as visitor, hex(hash(i, 'text')) as note,
    ${HASHES.map((name) => `(hash(i, '${name}') >> 1)::bigint as ${name}`)}
  from range(${ROWS}) t(i)`;

/** Each has a document, a way to its figure, and the SQL that gives the same figure. */
const QUERIES = {
  'every column': [
    `{ t_aggregate { aggregate { count max { id port visitor note ${HASHES.join(' ')} } } } }`,
    (data) => data.t_aggregate.aggregate.max.h7,
    'select max(h7) from t',
  ],
  'row by key': [
    `{ t_by_pk(id: ${ROWS - 7}) { note h0 } }`,
    (data) => data.t_by_pk.note,
    `select note from t where id = ${ROWS - 7}`,
  ],
  'top 100': [
    '{ t(order_by: {h1: desc}, limit: 100) { id note } }',
    (data) => data.t[0].id,
    'select arg_max(id, h1) from t',
  ],
  '1,000 groups': [
    '{ t_groups(by: [port], order_by: {key: {port: asc}}) { aggregate { sum { visitor } } } }',
    (data) => data.t_groups[0].aggregate.sum.visitor,
    'select sum(visitor) from t where port = 0',
  ],
  '10 million groups': [
    '{ t_groups(by: [visitor], order_by: {count: desc}, limit: 1) { aggregate { count } } }',
    (data) => data.t_groups[0].aggregate.count,
    'select count(*) from t group by visitor order by 1 desc limit 1',
  ],
  '50,000 rows': [
    '{ t(where: {port: {_eq: 7}}) { id note h2 } }',
    (data) => data.t.length,
    'select count(*) from t where port = 7',
  ],
};

/** Serves one file as a bucket's only object. The S3 server of the tests keeps objects in memory, and refuses large ones. */
async function serveAsBucket(path) {
  const { size } = statSync(path);
  const entry = `<Contents><Key>t.parquet</Key><Size>${size}</Size><ETag>"1"</ETag></Contents>`;
  const server = createServer((request, response) => {
    const [start, end] = request.headers.range?.match(/\d+/g).map(Number) ?? [];
    if (start === undefined) return response.end(`<ListBucketResult>${entry}</ListBucketResult>`);
    response.writeHead(206, { etag: '"1"', 'content-length': end - start + 1 });
    pipeline(createReadStream(path, { start, end, highWaterMark: 2 ** 20 }), response, () => {});
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onEnd(() => server.close().closeAllConnections());
  return { url: 's3://bench', endpoint: `http://127.0.0.1:${server.address().port}` };
}

await scoped(async () => {
  const [path, duckdb] = [join(tempDir(), 't.parquet'), await openDuckDb()];
  await duckdb.run(`copy (${SELECT}) to '${path}' (compression uncompressed)`);
  await duckdb.run(`create view t as from '${path}'`);
  const bytes = statSync(path).size;
  const expected = {};
  for (const [name, [, , sql]] of Object.entries(QUERIES))
    expected[name] = String((await duckdb.runAndReadAll(sql)).getRows()[0][0]);

  const results = [];
  for (const [place, source] of Object.entries({ local: { url: path }, S3: await serveAsBucket(path) })) {
    await scoped(async () => {
      const sluice = await startSluice({ sources: { lake: { ...source, tables: { t: { key: ['id'] } } } } });
      const ask = async (name) =>
        assert.equal(String(QUERIES[name][1](await sluice.data(QUERIES[name][0]))), expected[name]);
      const steps = Object.keys(QUERIES).map((name) => [name, () => ask(name)]);
      steps.push(['all six at once', () => Promise.all(Object.keys(QUERIES).map(ask))]);
      for (const [query, work] of steps) {
        const { ms } = await timed(work);
        const peak = sluice.memory('VmHWM') * 1.048576;
        results.push({
          source: place,
          query,
          seconds: ms / 1000,
          'peak MB so far': peak,
          'under 1 GB': verdict(peak < LIMIT_MB),
        });
      }
    });
  }
  printTable(`Memory on ${(bytes / 1e9).toFixed(2)} GB of Parquet, ${ROWS.toLocaleString('en')} rows`, results);
});
