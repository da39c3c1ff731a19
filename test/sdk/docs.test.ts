import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { parse } from 'graphql';
import { expect, test } from 'vitest';
import { flows, hosts } from '../../src/demo/data.ts';
import { startDemo } from '../../src/demo/start.ts';
import { generateClient } from '../../src/sdk/generate.ts';
import { cleanUp, startGateway, tempDir } from '../support/index.ts';
import { compile } from './fixture.ts';

const page = readFileSync(new URL('../../docs/sdk.md', import.meta.url), 'utf8');
const block = (language) => page.split(`\`\`\`${language}\n`)[1].split('```')[0];

test('the examples of docs/sdk.md compile, and run on the demo', async () => {
  const demo = await startDemo();
  cleanUp(demo.close);
  const { url, runtime } = await startGateway(demo.config);
  const cwd = tempDir({
    'gateway/index.ts': await generateClient(runtime.schema('admin'), [parse(block('graphql'))]),
    'example.ts': block('ts').replace('http://127.0.0.1:4000/graphql', url),
  });
  expect(compile(cwd, 'example.ts')).toEqual([]);
  const { stdout } = await promisify(execFile)(process.execPath, ['example.js'], { cwd, env: {} });
  const costs = hosts().flatMap(({ role, monthly_cost }) => (role === 'database' ? [monthly_cost] : []));
  const bytes = flows().reduce((sum, flow) => sum + (flow.port === 443 ? flow.bytes : 0), 0);
  expect(stdout).toBe(`[ '${costs[0]}', '${costs[1]}' ]\n${bytes}n\nThat team exists.\n`);
});
