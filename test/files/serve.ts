import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createBucket, startGateway, startHttpProxy, tempDir, writeParquet } from '../support/index.ts';

/** The bytes of a Parquet file that holds a DuckDB query's rows. */
export const parquet = async (select, options?) =>
  readFileSync(await writeParquet(join(tempDir(), 'rows.parquet'), select, options));

async function open(source, config) {
  const gateway = await startGateway({ sources: { lake: source }, ...config });
  const columns = async (table) =>
    (await gateway.data(`{ _table(name: "${table}") { columns { name type } } }`))._table.columns;
  return {
    ...gateway,
    types: async (table) => Object.fromEntries((await columns(table)).map(({ name, type }) => [name, type])),
    rows: async (table, args = '') => {
      const names = (await columns(table)).map(({ name }) => name);
      return (await gateway.data(`{ rows: ${table}${args && `(${args})`} { ${names} } }`)).rows;
    },
    count: async (table, args = '') =>
      Number(
        (await gateway.data(`{ all: ${table}_aggregate${args && `(${args})`} { aggregate { count } } }`)).all.aggregate
          .count,
      ),
    /** The first error of a request that is to fail. */
    error: async (query) => {
      const [{ message, extensions }] = (await gateway.request(query)).errors;
      return { code: extensions.code, message };
    },
    warnings: () => gateway.logs.filter(({ level }) => level === 'warn').map(({ message }) => message),
    /** Resolves once the table has been given a native copy this many times. */
    isHot: (table, times = 1) =>
      gateway.logs.filter((line) => line.message === 'table is hot' && line.table === table).length >= times,
  };
}

/** A gateway over a new folder that holds `files`. */
export async function serveFolder(files, source = {}, config = {}) {
  const dir = tempDir(files);
  return { dir, ...(await open({ url: dir, ...source }, config)) };
}

/** A gateway over a new bucket, through a proxy that records requests and can spoil them. */
export async function serveBucket(files, source = {}, config = {}) {
  const bucket = await createBucket();
  const entries = Object.entries(files);
  while (entries.length > 0) await Promise.all(entries.splice(0, 25).map(([key, body]) => bucket.put(key, body)));
  const proxy = await startHttpProxy(bucket.source.endpoint);
  const keyOf = ({ url }) => decodeURIComponent(url.split('?')[0].slice(bucket.name.length + 2));
  const isGet = (request) => request.method === 'GET' && !request.url.includes('list-type');
  const start = (more = {}, moreOfSource = {}) =>
    open({ ...bucket.source, endpoint: proxy.url, ...source, ...moreOfSource }, { ...config, ...more });
  /** The requests for objects since this was last called. */
  const gets = () =>
    proxy.requests
      .splice(0)
      .filter(isGet)
      .map((request) => ({ ...request, key: keyOf(request) }));
  return { bucket, proxy, isGet, keyOf, gets, start, ...(await start()) };
}

export const bytesOf = (requests) => requests.reduce((total, { bytes }) => total + bytes, 0);

export const lines = (count, line) => Array.from({ length: count }, (_, index) => `${line(index + 1)}\n`).join('');
