import { invalid } from '../../base/errors.ts';
import { must } from '../../base/must.ts';
import type { Column, Relation, Table } from '../../catalog/table.ts';
import type { Value } from '../../types/type.ts';
import { canRead } from '../access.ts';
import { fieldsOf } from '../comparison.ts';
import { type Fields, isFields, listOf } from '../inputs.ts';
import type { Planning } from '../planning.ts';
import { ALWAYS, allOf, type Predicate } from '../query.ts';
import { readPolicy, readWhere, visibleRows } from '../where.ts';
import { columnValue, readPresets } from './inputs.ts';
import { goesFirst } from './modifiers.ts';
import type { Assignment, Conflict } from './statement.ts';

/** How rows go into a table. Rows that share one go in together. */
export interface Destination {
  readonly table: Table;
  readonly presets: readonly Assignment[];
  readonly conflict: Conflict | undefined;
  /** What a new row must pass, and what a row that `conflict` has updated must. */
  readonly checks: { readonly inserted: Predicate; readonly updated: Predicate };
}

export interface NewRow {
  readonly values: ReadonlyMap<Column, Value>;
  readonly nested: readonly Nested[];
}

export interface Nested {
  readonly relation: Relation;
  readonly into: Destination;
  readonly rows: readonly NewRow[];
}

/** Reads the objects of one insert. */
export class InsertReader {
  readonly #destinations = new Map<Table, Map<string, Destination>>();

  constructor(readonly planning: Planning) {}

  destination(table: Table, args: Fields): Destination {
    const onConflict = args[this.planning.spelling.field('on_conflict')] ?? null;
    const known = this.#destinations.get(table) ?? new Map<string, Destination>();
    const id = JSON.stringify(onConflict);
    const destination = known.get(id) ?? readDestination(table, onConflict, this.planning);
    this.#destinations.set(table, known.set(id, destination));
    return destination;
  }

  /** `linked` are the columns that take their values from the row that these are nested in. */
  rows({ table, presets }: Destination, objects: unknown, linked: readonly Column[] = []): NewRow[] {
    return listOf(objects).map((object) => {
      const fields = fieldsOf(object, 'objects');
      const values = new Map<Column, Value>();
      for (const column of table.columns) {
        const input = fields[column.name];
        if (input !== undefined) values.set(column, columnValue(column, input, this.planning.spelling));
      }
      const nested = table.relations.flatMap((relation) =>
        this.#nested(relation.stated ?? relation, fields[relation.name]),
      );
      const supplied = [...linked, ...nested.flatMap(({ relation }) => (goesFirst(relation) ? relation.columns : []))];
      const twice = supplied.find(
        (column, index) =>
          values.has(column) || supplied.indexOf(column) < index || presets.some((preset) => preset.column === column),
      );
      if (twice) {
        throw invalid(
          `Column "${table.name}.${twice.name}" takes its value from a nested insert, and has another. Give it only one.`,
        );
      }
      return { values, nested };
    });
  }

  #nested(relation: Relation, input: unknown): Nested[] {
    if (!isFields(input)) return [];
    const into = this.destination(relation.target, input);
    return [{ relation, into, rows: this.rows(into, input.data, goesFirst(relation) ? [] : relation.targetColumns) }];
  }
}

function readDestination(table: Table, onConflict: unknown, planning: Planning): Destination {
  const grants = planning.access.grants.get(table);
  const insert = must(grants?.insert, 'an insert grant');
  const plain = {
    table,
    presets: readPresets(insert.set, planning),
    conflict: undefined,
    checks: { inserted: readPolicy(table, insert.check, planning), updated: ALWAYS },
  };
  if (!isFields(onConflict)) return plain;
  const target = must(
    table.stored.unique?.find(({ name }) => name === onConflict.constraint),
    'a constraint',
  ).columns;
  const names = listOf(onConflict[planning.spelling.field('update_columns')]);
  const columns = table.columns.filter(({ name }) => names.includes(name));
  const update = grants?.update;
  if (!update || columns.length === 0)
    return { ...plain, conflict: { target, columns: [], assignments: [], where: ALWAYS } };
  const where = allOf(
    readWhere(table, onConflict.where, { planning, origin: 'arguments', refuseEmpty: true }),
    readPolicy(table, update.filter, planning),
    canRead(planning.access, table) ? visibleRows(table, planning) : ALWAYS,
  );
  return {
    ...plain,
    conflict: { target, columns, assignments: readPresets(update.set, planning), where },
    checks: { ...plain.checks, updated: readPolicy(table, update.check, planning) },
  };
}
