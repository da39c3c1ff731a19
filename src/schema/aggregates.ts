import type { Column, Table } from '../catalog/table.ts';
import { readableColumns } from '../plan/access.ts';
import { type AggregateFunction, appliesTo, FUNCTIONS } from '../plan/functions.ts';
import { aggregateType } from '../plan/query.ts';
import { columnEntries, comparisonType, countArguments, logicFields } from './filters.ts';
import type { Entries, InputSpec, TypeId, Types } from './types.ts';
import { inputType } from './values.ts';

/** Functions whose columns and result types are alike share one GraphQL type, which keeps wide schemas small. */
const familyOf = (fn: AggregateFunction): string => (fn === 'sum' ? fn : fn === 'min' || fn === 'max' ? 'max' : 'avg');

type Define = (id: TypeId, columns: readonly Column[], fn: AggregateFunction) => string;

/** A field for each function that some column of the table can take. */
export function functionEntries(types: Types, table: Table, suffix: string, define: Define): Entries<InputSpec> {
  const readable = readableColumns(types.view.access, table);
  return FUNCTIONS.flatMap(({ word, fn, description }) => {
    const columns = readable.filter((column) => appliesTo(fn, column));
    if (columns.length === 0) return [];
    const key = `${table.name} ${columns.map((column) => column.name)}`;
    const type = define({ name: `${table.name}_${familyOf(fn)}_${suffix}`, key }, columns, fn);
    return [
      [types.spelling.field(word), { type, description: `${description} of a column, leaving out nulls.` }] as const,
    ];
  });
}

export function aggregateFieldsType(types: Types, table: Table): string {
  const results: Define = (id, columns, fn) =>
    types.object(id, `An aggregate of each column of ${table.name}.`, () =>
      columnEntries(columns, (column) => inputType(types, aggregateType(fn, column.type))),
    );
  return types.object([table, 'aggregate_fields'], `Aggregates over rows of ${table.name}.`, () => [
    ['count', { type: 'Int!', description: 'The number of rows.', args: countArguments(types, table, 'columns') }],
    ...functionEntries(types, table, 'fields', results),
  ]);
}

export function havingType(types: Types, table: Table): string {
  const conditions: Define = (id, columns, fn) =>
    types.input(id, `Conditions on an aggregate of each column of ${table.name}.`, () =>
      columnEntries(columns, (column) => comparisonType(types, aggregateType(fn, column.type), column.stored.lacks)),
    );
  return types.input([table, 'having'], `Conditions on a group of rows of ${table.name}. All must hold.`, () => [
    ...logicFields(havingType(types, table)),
    ['count', { type: comparisonType(types, { kind: 'Int' }), description: 'The number of rows.' }],
    ...functionEntries(types, table, 'having', conditions),
  ]);
}
