import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { startDemo } from '../../src/demo/start.ts';
import { cleanUp, startGateway } from '../support/index.ts';

/** Each `graphql` block of a page, with the `json` block that follows it, if one does. */
function examplesOf(page) {
  const text = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8');
  const blocks = text.matchAll(/```graphql\n([^`]*)```(?:\s*```json\n([^`]*)```)?/g);
  return [...blocks].map(({ 1: query, 2: answer, index }) => ({
    line: text.slice(0, index).split('\n').length,
    query,
    answer,
  }));
}

let gateway;
beforeAll(async () => {
  const demo = await startDemo();
  cleanUp(demo.close);
  gateway = await startGateway(demo.config);
});

describe.each(['queries.md', 'relations.md', 'types.md', 'saving.md'])('%s', (page) => {
  test.each(examplesOf(page))('the example at line $line runs on the demo', async ({ query, answer }) => {
    const data = await gateway.data(query);
    if (answer) expect(data).toEqual(JSON.parse(answer));
    else for (const value of Object.values(data)) expect(Object.keys(value ?? {})).not.toHaveLength(0);
  });
});
