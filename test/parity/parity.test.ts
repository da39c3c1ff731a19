import { describe, expect, test } from 'vitest';
import { placements, serve } from '../read/placements.ts';
import { seeded } from '../support/index.ts';
import { answerOf } from './answers.ts';
import { randomQuery } from './queries.ts';
import { randomFixture } from './tables.ts';

// For a longer search: PARITY_SEEDS=100-150 PARITY_QUERIES=300 npx vitest run --project quick test/parity
const [first, last = first] = (process.env.PARITY_SEEDS ?? '1-2').split('-').map(Number);
const seeds = Array.from({ length: last - first + 1 }, (_, index) => first + index);
const QUERIES = Number(process.env.PARITY_QUERIES ?? 100);

describe.each(seeds)('random tables from seed %i', (seed) => {
  test('give the answers of Postgres wherever they live', { timeout: 60_000 + QUERIES * 1000 }, async () => {
    const random = seeded(seed);
    const fixture = randomFixture(random);
    const gateways = [];
    for (const placement of placements) gateways.push({ ...(await serve(fixture, placement)), name: placement.name });
    const [postgres, ...others] = gateways;

    const { columns } = fixture.model[0];
    const whole = fixture.model.map(({ name }) => ({
      query: `{ answer: ${name}(order_by: {id: asc}) { ${columns.map((column) => column.name)} } }`,
    }));
    let withRows = 0;
    for (const request of [...whole, ...Array.from({ length: QUERIES }, () => randomQuery(random, fixture.model))]) {
      const shown = `${request.query} ${JSON.stringify(request.variables)}`;
      const expected = await answerOf(postgres, request);
      const faults = expected.flatMap(({ errors }) => errors).filter((message) => !message.includes('c_odd_float'));
      expect.soft(faults, shown).toEqual([]);
      if (/"id"|"count"/.test(JSON.stringify(expected))) withRows++;
      for (const other of others)
        expect.soft(await answerOf(other, request), `${other.name}: ${shown}`).toEqual(expected);
    }
    expect(withRows, 'most queries find rows').toBeGreaterThan(QUERIES / 2);
    for (const gateway of gateways) await gateway.close();
  });
});
