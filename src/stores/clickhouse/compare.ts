import { must } from '../../base/must.ts';
import type { Comparison, Operator } from '../../plan/query.ts';
import { SIGNS } from '../../sql/dialect.ts';
import { type Sql, sql, trusted } from '../../sql/fragment.ts';
import { toRe2 } from '../../sql/patterns.ts';
import type { Row, Value } from '../../types/type.ts';
import { endsOf, stem, stemOf } from './addresses.ts';
import { exactText, type Held, identityOf, orderOf } from './form.ts';
import { likePattern, lowered } from './patterns.ts';
import { bitsTerm, cast, member } from './sets.ts';
import { bind, bindList, call } from './statement.ts';

/** `test`, or null where the subject is. */
const known = (subject: Held, test: Sql): Sql => sql`if(isNull(${subject.sql}), NULL, ${test})`;
const always = (subject: Held, answer: boolean): Sql => known(subject, answer ? sql`TRUE` : sql`FALSE`);

/** Keeps a pattern test from the rewriting of OR chains, which fails on aggregates. An index still sees it. */
const alone = (test: Sql): Sql => sql`(${test} AND TRUE)`;

/** An operand that the subject could not hold is never cast: the nearest value below it stands in. */
function ordered(subject: Held, operator: Comparison, value: Value): Sql {
  const { form } = subject;
  const floor = must(form.scale, 'values that compare').floor(value);
  const isEquality = operator === 'eq' || operator === 'neq';
  const upward = operator === 'gt' || operator === 'gte';
  if (isEquality && !floor?.exact) return always(subject, operator === 'neq');
  if (!floor) return always(subject, upward);
  const key = isEquality ? identityOf : orderOf;
  const sign = SIGNS[floor.exact ? operator : upward ? 'gt' : 'lte'];
  return sql`(${key(form, subject.sql)} ${trusted(sign)} ${key(form, cast(form, bind(floor.text)))})`;
}

function inNetwork(subject: Held, network: Value): Sql {
  const [first = null, last = null] = endsOf(network);
  return sql`(${ordered(subject, 'gte', first)} AND ${ordered(subject, 'lte', last)})`;
}

const holdsAddress = (subject: Held, address: Value): Sql =>
  sql`startsWith(${bind(stemOf(address))}, ${stem(bitsTerm(subject))})`;

function anyOf(subject: Held, match: 'equals' | 'in_network', values: Row): Sql {
  if (values.length === 0) return sql`FALSE`;
  const test = member(
    [subject],
    match,
    values.map((value) => [value]),
  );
  // Unlike `known`, this leaves the test where an index can see it.
  return sql`((${test} AND isNotNull(${subject.sql})) OR (isNull(${subject.sql}) AND NULL))`;
}

function onList(subject: Held, operator: Operator, values: Row): Sql {
  const form = must(subject.form.item, 'a list');
  const texts = values.map((value) => exactText(form, value)).filter((text) => text !== undefined);
  const items = sql`arrayMap(i -> ${identityOf(form, sql`i`)}, ${subject.sql})`;
  const wanted = sql`arrayMap(i -> ${identityOf(form, cast(form, sql`i`))}, ${bindList(texts)})`;
  if (operator === 'contained_in') return sql`hasAll(${wanted}, ${items})`;
  if (texts.length < values.length) return always(subject, operator === 'neq');
  if (operator === 'contains') return sql`hasAll(${items}, ${wanted})`;
  return operator === 'eq' ? sql`(${items} = ${wanted})` : sql`(${items} != ${wanted})`;
}

export function compare(subject: Held, operator: Operator, value: Value): Sql {
  const values = Array.isArray(value) ? value : [];
  if (subject.form.item) return onList(subject, operator, values);
  switch (operator) {
    case 'eq':
    case 'neq':
    case 'gt':
    case 'gte':
    case 'lt':
    case 'lte':
      return ordered(subject, operator, value);
    case 'in':
      return anyOf(subject, 'equals', values);
    case 'like':
      return alone(call('like', subject.sql, likePattern(String(value))));
    case 'ilike':
      return alone(call('like', lowered(subject.sql), lowered(likePattern(String(value)))));
    case 'regex':
    case 'iregex':
      return alone(call('match', subject.sql, bind(`(?${operator === 'iregex' ? 'i' : ''}s)${toRe2(String(value))}`)));
    case 'in_network':
      return inNetwork(subject, value);
    case 'in_networks':
      return anyOf(subject, 'in_network', values);
    case 'contains':
      return holdsAddress(subject, value);
    case 'overlaps':
      return sql`(${inNetwork(subject, value)} OR ${holdsAddress(subject, value)})`;
    case 'family':
      return inNetwork(subject, value === 4 ? '0.0.0.0/0' : '::/0');
    default:
      throw new Error(`The schema offered "${operator}", which ClickHouse lacks`);
  }
}
