import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { tempDir } from '../support/index.ts';

const readme = readFileSync(new URL('../../README.md', import.meta.url), 'utf8');

test('the commands under "Your own data" work in an empty folder', async () => {
  const [, block] = /## Your own data.*?```sh\n(.*?)```/s.exec(readme);
  const cwd = tempDir();
  const env = {
    ...process.env,
    NODE: process.execPath,
    LOADER: pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href,
    MAIN: fileURLToPath(new URL('../../src/cli/main.ts', import.meta.url)),
  };
  // `serve` would not end. serve.test.ts covers it.
  const script = `sluice() { [ "$1" = serve ] || "$NODE" --import "$LOADER" "$MAIN" "$@"; }\n${block}`;
  const { stdout, stderr } = await promisify(execFile)('sh', ['-ec', script], { cwd, env });
  expect([stdout.split('\n')[0], stderr]).toEqual([/^# (\{.*)/m.exec(block)[1], '']);
  expect(readdirSync(cwd)).toEqual(expect.arrayContaining(['client', 'sluice.yaml']));
});
