import { describe, expect, test } from 'vitest';
import { KINDS } from '../parity/kinds.ts';
import { randomQuery } from '../parity/queries.ts';
import { randomFixture } from '../parity/tables.ts';
import { serve } from '../read/placements.ts';
import { seeded } from '../support/index.ts';
import { mutations } from './mutate.ts';
import { SAMPLES } from './samples.ts';

const fixture = randomFixture(seeded(1), { rows: 8 });
const REFUSALS = ['parse-failed', 'validation-failed', 'data-exception', 'limit-exceeded'];

describe.each(['postgres', 'files'])('on %s', async (home) => {
  const gateway = await serve(fixture, { homes: [home] });

  /** Sends each request, and wants both answers and refusals among them, and nothing else. */
  async function expectAnswersOrRefusals(requests) {
    const faults = [];
    const outcomes = new Set();
    for (const { query, variables } of requests) {
      const { errors = [], data } = await gateway.request(query, variables);
      const fault = errors.find(({ extensions }) => !REFUSALS.includes(extensions.code));
      if (fault) faults.push({ query, variables, fault });
      outcomes.add(data ? 'answered' : 'refused');
    }
    expect(faults.slice(0, 5)).toEqual([]);
    expect([...outcomes].sort()).toEqual(['answered', 'refused']);
  }

  test('an odd operand is compared or refused', async () => {
    const columns = Object.entries(KINDS).filter(
      ([, { scalar }]) => !['Int', 'Float', 'Boolean', undefined].includes(scalar),
    );
    const requests = columns.flatMap(([name, { scalar }]) =>
      mutations(SAMPLES[scalar], 25).map((value) => ({
        query: `query ($value: ${scalar}!) { ant(where: {_or: [{c_${name}: {_neq: $value}}, {c_${name}: {_in: [$value]}}]}) { id } }`,
        variables: { value },
      })),
    );
    await expectAnswersOrRefusals(requests);
  });

  test('an odd pattern is matched or refused', async () => {
    const patterns = ['^(a|b)+[^\\w-]{1,3}$', '(?i)[[:alpha:]]\\d*?\\1', '%a\\_b\\\\', '(?=a)\\u00e9\\x41\\y'];
    const requests = mutations(patterns, 100).flatMap((value) =>
      ['_iregex', '_like'].map((operator) => ({
        query: `query ($value: String!) { ant(where: {c_text: {${operator}: $value}}) { id } }`,
        variables: { value },
      })),
    );
    await expectAnswersOrRefusals(requests);
  });

  test.each(['big', 'money', 'free', 'odd_float', 'text', 'instant', 'mood', 'address'])(
    'a changed cursor of an order by %s gives a page or is refused',
    async (name) => {
      const query = `query ($after: String) { page: ant_connection(order_by: {c_${name}: desc}, after: $after) { edges { cursor } } }`;
      const cursors = (await gateway.data(query)).page.edges.map(({ cursor }) => cursor);
      const contents = cursors.map((cursor) => Buffer.from(cursor, 'base64url').toString());
      const values = mutations(
        contents.map((text) => JSON.parse(text)[1] ?? ''),
        25,
      );
      const [mark, , id] = JSON.parse(contents[0]);
      const forged = [
        ...mutations(contents, 15),
        ...[null, ...values].flatMap((value) => [id, null].map((key) => JSON.stringify([mark, value, key]))),
      ];
      const all = [...mutations(cursors, 10), ...forged.map((text) => Buffer.from(text).toString('base64url'))];
      await expectAnswersOrRefusals(all.map((after) => ({ query, variables: { after } })));
    },
  );

  test('a changed document is answered or refused', async () => {
    const random = seeded(2);
    const documents = Array.from({ length: 60 }, () => randomQuery(random, fixture.model))
      .filter(({ variables }) => Object.keys(variables).length === 0)
      .map(({ query }) => query);
    await expectAnswersOrRefusals(mutations(documents, 300).map((query) => ({ query })));
  });
});
