import { createReadStream } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import pg from 'pg';
import { startLocalPostgres } from '../../src/demo/postgres.ts';
import { onEnd } from './scope.ts';
import { fromRoot, startServer } from './servers.ts';

/** The embedded Postgres unless `binDir` is given, with its default settings. */
export async function startPostgres(binDir?) {
  const server = await startLocalPostgres({ binDir });
  onEnd(server.close);
  const client = new pg.Client(server.url);
  await client.connect();
  onEnd(() => client.end());
  return { url: server.url, query: (text, values?) => client.query(text, values) };
}

export async function openDuckDb() {
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  onEnd(() => {
    connection.closeSync();
    instance.closeSync();
  });
  return connection;
}

/** A bucket on an S3 server in a process of its own. */
export async function startBucket() {
  const { url: endpoint } = await startServer([fromRoot('bench/support/s3.js')]);
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const s3 = await import('@aws-sdk/client-s3');
  const { Upload } = await import('@aws-sdk/lib-storage');
  const client = new s3.S3Client({
    endpoint,
    region: 'us-east-1',
    forcePathStyle: true,
    credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummysecret' },
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
  onEnd(() => client.destroy());
  const Bucket = 'bench';
  await client.send(new s3.CreateBucketCommand({ Bucket }));
  return {
    source: { url: `s3://${Bucket}`, endpoint },
    upload: (Key, path) => new Upload({ client, params: { Bucket, Key, Body: createReadStream(path) } }).done(),
    download: async (Key, Range) => (await client.send(new s3.GetObjectCommand({ Bucket, Key, Range }))).Body,
  };
}
