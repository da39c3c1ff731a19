import type { RootKind, Table } from '../catalog/table.ts';
import { planConnection } from './connection.ts';
import { planGroups } from './groups.ts';
import type { Fields } from './inputs.ts';
import type { Planning } from './planning.ts';
import { allOf, columnOf, literal, type Predicate, scanOf } from './query.ts';
import { planList, planRows, planSummary } from './rows.ts';
import type { Selected } from './selection.ts';
import type { FieldPlan, Step } from './shape.ts';
import { visibleRows } from './where.ts';

/** What a field of `Query` reads. */
export interface Root {
  readonly kind: RootKind;
  readonly table: Table;
}

export function planRoot({ kind, table }: Root, selected: Selected, planning: Planning): FieldPlan {
  const { slots } = planning;
  switch (kind) {
    case 'list':
      return { shape: planList(table, selected, planning), slots };
    case 'by_pk':
      return { shape: planByKey(table, selected, planning), slots };
    case 'aggregate':
      return { shape: planSummary(table, selected, planning), slots };
    case 'groups':
      return { shape: planGroups(table, selected, planning), slots };
    case 'connection':
      return { ...planConnection(table, selected, planning), slots };
  }
}

export const keyEquals = (table: Table, args: Fields, { slots }: Planning): Predicate =>
  allOf(
    ...table.key.map(
      (column): Predicate => ({
        kind: 'compare',
        subject: columnOf(column),
        operator: 'eq',
        operand: slots.argument(args[column.name]),
      }),
    ),
  );

function planByKey(table: Table, selected: Selected, planning: Planning): Step {
  const where = allOf(keyEquals(table, selected.args, planning), visibleRows(table, planning));
  const stored = table.key.map((column) => column.stored.name);
  const enforced = table.stored.unique?.some(({ columns }) => columns.every((name) => stored.includes(name)));
  // A key that is only declared may turn out to repeat. A second row lets the executor say so.
  const query = { ...scanOf(table, []), where, limit: enforced ? undefined : literal(2) };
  return planRows(query, 'one', selected, planning);
}
