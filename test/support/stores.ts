import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { inject } from 'vitest';
import { startLocalPostgres } from '../../src/demo/postgres.ts';
import { cleanUp } from './cleanup.ts';
import { debianBinDir } from './services.ts';

/** True under `test:full`, where Postgres can `create extension postgis` and S3 checks signatures. */
export const isFull = inject('full');

async function service(name) {
  const response = await fetch(`${inject('services')}/${name}`);
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return text;
}

const uniqueName = () => `t${randomBytes(6).toString('hex')}`;

async function runOnce(url, text, values?) {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  try {
    return await client.query(text, values);
  } finally {
    await client.end();
  }
}

/** Gives the rows (of the last statement), which also serve as pg's result: `rows`, `rowCount` and `fields`. */
function querier(run) {
  return async (text, values?) => {
    const { rows, rowCount, fields } = [await run(text, values)].flat().at(-1);
    return Object.defineProperties(rows, {
      rows: { value: rows },
      rowCount: { value: rowCount },
      fields: { value: fields },
    });
  };
}

/** A new database on the run's Postgres. */
export async function createDatabase(sql?) {
  const server = await service('postgres');
  const name = uniqueName();
  await runOnce(server, `create database ${name}`);
  const url = server.replace(/postgres$/, name);
  const pool = new pg.Pool({ connectionString: url, max: 1, idleTimeoutMillis: 0 }).on('error', () => {});
  cleanUp(async () => {
    await pool.end();
    await runOnce(server, `drop database if exists ${name} with (force)`);
  });
  const query = querier((text, values) => pool.query(text, values));
  if (sql) await query(sql);
  return { name, url, query };
}

/** A Postgres server of the test's own, to `stop` and `start`. It is Debian's under `test:full`. */
export async function startPostgres({ debian = isFull, settings = {}, sql = '' } = {}) {
  const server = await startLocalPostgres({ binDir: debian ? debianBinDir() : undefined, settings });
  const query = querier((text, values) => runOnce(server.url, text, values));
  const close = cleanUp(server.close);
  if (sql) await query(sql);
  return { ...server, query, close };
}

/** A new bucket on the run's S3 server. `source` is ready for the configuration. */
export async function createBucket() {
  const [endpoint, s3] = await Promise.all([service('s3'), import('@aws-sdk/client-s3')]);
  const client = new s3.S3Client({
    endpoint,
    region: 'us-east-1',
    forcePathStyle: true,
    credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummysecret' },
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
  cleanUp(() => client.destroy());
  const name = uniqueName();
  await client.send(new s3.CreateBucketCommand({ Bucket: name }));
  return {
    name,
    source: { url: `s3://${name}`, endpoint },
    client,
    put: (key, body) => client.send(new s3.PutObjectCommand({ Bucket: name, Key: key, Body: body })),
    remove: (key) => client.send(new s3.DeleteObjectCommand({ Bucket: name, Key: key })),
  };
}
