import { invalid, limitExceeded } from '../base/errors.ts';
import { must } from '../base/must.ts';
import { findColumn } from '../catalog/find.ts';
import type { Column, Relation, Table } from '../catalog/table.ts';
import { FUNCTIONS } from './functions.ts';
import { isFields, listOf } from './inputs.ts';
import type { Planning } from './planning.ts';
import { type Aggregate, COUNT_ROWS, columnOf, type Expression, type Order } from './query.ts';
import { linkTo } from './where.ts';

export const DIRECTIONS = {
  asc: { descending: false, nullsFirst: false, description: 'Ascending, nulls last.' },
  asc_nulls_first: { descending: false, nullsFirst: true, description: 'Ascending, nulls first.' },
  asc_nulls_last: { descending: false, nullsFirst: false, description: 'Ascending, nulls last.' },
  desc: { descending: true, nullsFirst: true, description: 'Descending, nulls first.' },
  desc_nulls_first: { descending: true, nullsFirst: true, description: 'Descending, nulls first.' },
  desc_nulls_last: { descending: true, nullsFirst: false, description: 'Descending, nulls last.' },
} as const;

const MOST_TERMS = 100;

export const mayBeNull = (by: Expression): boolean => by.kind !== 'column' || by.column.stored.nullable;

export const ascending = (column: Column): Order => ({ by: columnOf(column), descending: false, nullsFirst: false });

/** Reads an `order_by`, whose every leaf is a direction. `resolve` says what the way to a leaf means. */
export function readOrderWith(
  input: unknown,
  planning: Planning,
  resolve: (path: readonly string[]) => Expression,
): Order[] {
  const order: Order[] = [];
  const visit = (value: unknown, path: readonly string[]): void => {
    if (path.length > planning.limits.depth) {
      throw limitExceeded('depth', `An order is nested more than ${planning.limits.depth} levels deep. Flatten it`);
    }
    if (isFields(value)) for (const name of Object.keys(value)) visit(value[name], [...path, name]);
    else if (value !== null) {
      const { descending, nullsFirst } = DIRECTIONS[value as keyof typeof DIRECTIONS];
      const by = resolve(path);
      // Where no null can come, the default placement is the one that an index serves.
      order.push({ by, descending, nullsFirst: mayBeNull(by) ? nullsFirst : descending });
      if (order.length > MOST_TERMS) throw invalid(`An order has more than ${MOST_TERMS} terms. Use fewer.`);
    }
  };
  for (const item of listOf(input)) visit(item, []);
  return order;
}

export const readOrder = (table: Table, input: unknown, planning: Planning): Order[] =>
  readOrderWith(input, planning, (path) => valueAt(table, path, planning));

function valueAt(table: Table, [name, ...rest]: readonly string[], planning: Planning): Expression {
  const relation = table.relations.find((each) => each.name === name || each.aggregateName === name);
  if (!relation) return columnOf(columnAt(table, name));
  const link = linkTo(relation, planning);
  if (relation.kind === 'object') return { kind: 'through', link, value: valueAt(relation.target, rest, planning) };
  return { kind: 'over', link, aggregate: aggregateAt(relation.target, rest, planning) };
}

export const columnAt = (table: Table, name: string | undefined): Column =>
  must(findColumn(table, name ?? ''), 'a validated column');

/** `['count']`, or a function's word and a column. */
export function aggregateAt(table: Table, [word, name]: readonly string[], { spelling }: Planning): Aggregate {
  if (word === 'count') return COUNT_ROWS;
  const { fn } = must(
    FUNCTIONS.find((each) => spelling.field(each.word) === word),
    'a validated function',
  );
  return { kind: 'aggregate', fn, column: columnAt(table, name) };
}

/** Ends an order with the columns that it does not yet hold, so that ties fall the same way in every store. */
export function withTieBreak(order: readonly Order[], columns: readonly Column[]): Order[] {
  const held = (column: Column) => order.some(({ by }) => by.kind === 'column' && by.column === column);
  return [...order, ...columns.filter((column) => !held(column)).map(ascending)];
}

/**
 * The order whose first row an object relation takes; undefined when a key can match only one. Among networks that
 * hold one address, a longer prefix sorts later.
 */
export function choiceOrder({ match, unique, target, targetColumns }: Relation): Order[] | undefined {
  const byKey =
    match === 'equals' && target.key.length > 0 && target.key.every((column) => targetColumns.includes(column));
  if (unique || byKey) return undefined;
  const longest = match === 'in_network' ? targetColumns : [];
  return withTieBreak(
    longest.map((column) => ({ by: columnOf(column), descending: true, nullsFirst: true })),
    target.key,
  );
}
