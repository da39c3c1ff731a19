import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { expect, test } from 'vitest';
import { cleanUp, runCli, tempDir } from '../../support/index.ts';
import { createClickHouse } from './server.ts';

test('a clickhouses:// source is read once its certificate is trusted', async () => {
  const plain = new URL((await createClickHouse('CREATE VIEW t AS SELECT 1 AS id')).url);
  const [key, cert] = ['key', 'cert'].map((name) => join(tempDir(), name));
  const request = 'req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=house';
  const made = ['-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', key, '-out', cert];
  execFileSync('openssl', [...request.split(' '), ...made], { stdio: 'pipe' });
  const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (socket) =>
    pipeline(socket, connect(plain.port, '127.0.0.1'), socket, () => {}),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUp(() => server.close());
  const url = Object.assign(new URL(plain), { protocol: 'clickhouses:', port: server.address().port }).href;
  const query = async (env) => JSON.parse((await runCli(['query', '{ t { id } }', url], { env })).stdout);

  expect(await query({ NODE_EXTRA_CA_CERTS: cert })).toEqual({ data: { t: [{ id: 1 }] } });
  expect((await query({})).errors[0].message).toContain('does not trust its certificate (DEPTH_ZERO_SELF_SIGNED_CERT)');
});
