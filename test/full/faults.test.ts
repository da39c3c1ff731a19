import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  cleanUp,
  createBucket,
  createDatabase,
  startGateway,
  startHttpProxy,
  tempDir,
  writeParquet,
} from '../support/index.ts';

const ROWS = 20_000;
const db = await createDatabase('create table t (id int primary key); insert into t values (1)');
const bucket = await createBucket();
const lines = Array.from({ length: ROWS }, (_, id) => `${id},x${randomBytes(16).toString('hex')}\n`);
await bucket.put('text.csv', `id,body\n${lines.join('')}`);
await bucket.put('early.csv', 'id,body\n1,a\n');
const parquet = await writeParquet(
  join(tempDir(), 'a.parquet'),
  `select range as id, md5(range::text) as body from range(${ROWS})`,
);
await bucket.put('columns.parquet', readFileSync(parquet));

const counted = (table) => `{ rows: ${table}_aggregate { aggregate { count(columns: [body]) } } }`;
const count = (count) => ({ data: { rows: { aggregate: { count } } } });
const POLL = { timeout: 20_000 };

const asRoot = (...command) =>
  process.getuid() === 0 ? execFileSync(command[0], command.slice(1)) : execFileSync('sudo', ['-n', ...command]);

/** A file system of 8 MiB, which takes root to mount. */
function smallDisk() {
  const dir = tempDir();
  asRoot('mount', '-t', 'tmpfs', '-o', 'size=8m', 'tmpfs', dir);
  cleanUp(() => asRoot('umount', '--lazy', dir));
  return {
    dir,
    fill: () => expect(() => writeFileSync(join(dir, 'ballast'), Buffer.alloc(2 ** 24))).toThrow(/ENOSPC/),
    free: () => rmSync(join(dir, 'ballast')),
  };
}

test('a full disk fails only what needs room, and all recovers when there is some', async () => {
  const disk = smallDisk();
  disk.fill();
  const gateway = await startGateway({ sources: { db: { url: db.url }, lake: bucket.source } }, { dataDir: disk.dir });
  const make = 'mutation { filter_table(table: "t", as: "kept", where: {id: {_eq: 1}}) { row_count } }';
  for (const query of [counted('text'), counted('columns'), make]) {
    expect((await gateway.request(query)).errors, query).toMatchObject([
      { extensions: { code: 'source-unavailable' }, message: expect.stringMatching(/full|space/) },
    ]);
  }
  expect(await gateway.data('{ t { id } _table(name: "kept") { name } }')).toEqual({ t: [{ id: 1 }], _table: null });

  disk.free();
  for (const table of ['text', 'columns'])
    await expect.poll(() => gateway.request(counted(table)), POLL).toEqual(count(ROWS));
  expect(await gateway.data(make)).toEqual({ filter_table: { row_count: '1' } });

  disk.fill();
  expect(await gateway.request(counted('text'))).toEqual(count(ROWS));
  expect(await gateway.request(counted('early'))).toEqual(count(1));
  expect(gateway.logs.filter(({ level }) => level === 'error')).toEqual([]);
});

// A first load may take ten minutes, so these end by the gateway's own limit on silence, which takes half a minute.
describe.concurrent('a first load fails with a code, and works later', () => {
  test.for([
    ['before its headers', 'stall'],
    ['in its body', { stallAfter: 0 }],
  ])('if S3 stalls %s', async ([, fault], { expect }) => {
    const s3 = await startHttpProxy(bucket.source.endpoint);
    const gateway = await startGateway({ sources: { lake: { ...bucket.source, endpoint: s3.url } } });
    s3.fault = ({ url }) => (url.includes('columns.parquet') ? fault : undefined);
    const stalled = gateway.request(counted('columns'));
    expect(await Promise.race([stalled, gateway.request(counted('early'))])).toEqual(count(1));
    expect((await stalled).errors).toMatchObject([{ extensions: { code: 'source-unavailable' } }]);
    s3.fault = undefined;
    expect(await gateway.request(counted('columns'))).toEqual(count(ROWS));
  });
});
