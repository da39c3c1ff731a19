import { parse, validate } from 'graphql';
import { describe, expect, test } from 'vitest';
import { answerOf } from '../../parity/answers.ts';
import { KINDS } from '../../parity/kinds.ts';
import { randomQuery } from '../../parity/queries.ts';
import { randomFixture } from '../../parity/tables.ts';
import { serve } from '../../read/placements.ts';
import { seeded } from '../../support/index.ts';

const [first, last = first] = (process.env.PARITY_SEEDS ?? '1-2').split('-').map(Number);
const seeds = Array.from({ length: last - first + 1 }, (_, index) => first + index);
const QUERIES = Number(process.env.PARITY_QUERIES ?? 50);

const only = (kind, pattern) => ({
  ...kind,
  values: kind.values.filter((value) => pattern.test(value)),
  strangers: [...(kind.strangers ?? []), ...kind.values],
});

const kinds = {
  ...KINDS,
  text: { ...KINDS.text, sql: 'text collate "C.utf8"' },
  texts: { ...KINDS.texts, sql: 'text[]' },
  free: { ...only(KINDS.free, /^.{1,12}$/), always: '123456789012.5' },
  // These have values that ClickHouse's own types can hold, and operands that they cannot.
  near_day: only(KINDS.day, /^(19|20)/),
  near_instant: only(KINDS.instant, /^(19|20)/),
  four: only(KINDS.address, /^[\d.]+$/),
  six: only(KINDS.address, /^[^/]*:[^/]*$/),
};

/** All that the schema may leave out here: JSON's operators, and the spread of decimals of 38 digits and more. */
const LEFT_OUT = /by type "JSON_basic_comparison_exp"|^(Cannot query field|Field) "c_(full|wide)" /;

/** The engine has lists in files only as JSON text, and so without operators. */
const LEFT_OUT_OF_FILES = new RegExp(`${LEFT_OUT.source}|by type "\\w+_array_basic_comparison_exp"`);

const PLACEMENTS = [
  [['clickhouse'], LEFT_OUT],
  [['postgres', 'clickhouse'], LEFT_OUT],
  [['engine'], LEFT_OUT_OF_FILES],
];

describe.each(seeds)('random tables from seed %i', (seed) => {
  const options = { timeout: 60_000 + QUERIES * 3000 };
  test.each(PLACEMENTS)('give the answers of Postgres in %j', options, async (homes, leftOut) => {
    const random = seeded(seed);
    const fixture = randomFixture(random, { kinds });
    // ClickHouse has no null list.
    for (const name of Object.keys(fixture.tables))
      for (const list of ['c_ints', 'c_texts', 'c_moneys'])
        fixture.sql += `update ${name} set ${list} = '{}' where ${list} is null;`;
    const postgres = await serve(fixture, { homes: ['postgres'] });
    const other = await serve(fixture, { homes });
    const { columns } = fixture.model[0];
    const whole = fixture.model.map(({ name }) => ({
      query: `{ answer: ${name}(order_by: {id: asc}) { ${columns.map((column) => column.name)} } }`,
    }));
    let withRows = 0;
    for (const request of [...whole, ...Array.from({ length: QUERIES }, () => randomQuery(random, fixture.model))]) {
      const shown = `${request.query} ${JSON.stringify(request.variables)}`;
      const refusals = validate(other.runtime.schema('admin'), parse(request.query));
      for (const { message } of refusals) expect.soft(message, shown).toMatch(leftOut);
      if (refusals.length > 0) continue;
      const expected = await answerOf(postgres, request);
      if (/"id"|"count"/.test(JSON.stringify(expected))) withRows++;
      expect.soft(await answerOf(other, request), shown).toEqual(expected);
    }
    expect(withRows, 'most queries are run, and find rows').toBeGreaterThan(QUERIES / 3);
    for (const gateway of [postgres, other]) await gateway.close();
  });
});
