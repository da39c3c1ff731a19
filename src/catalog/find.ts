import { SluiceError } from '../base/errors.ts';
import { suggest } from '../base/suggest.ts';
import type { Catalog, Column, Table } from './table.ts';

/** Users may name a table or column as the schema does or as its store does. */
export function findTable(tables: Catalog['tables'], name: string): Table | undefined {
  const all = [...tables.values()];
  return (
    all.find((table) => table.roots.list === name) ??
    tables.get(name) ??
    all.find((table) => table.stored.name === name)
  );
}

export const findColumn = (table: Pick<Table, 'columns'>, name: string): Column | undefined =>
  table.columns.find((column) => column.name === name) ?? table.columns.find((column) => column.label === name);

export const noSuchTable = (tables: Iterable<Table>, name: string): string =>
  `There is no table "${name}".${suggest(
    name,
    [...tables].map((table) => table.roots.list),
  )}`;

export const noSuchColumn = (table: Pick<Table, 'name' | 'columns'>, name: string): string =>
  `Table "${table.name}" has no column "${name}".${suggest(
    name,
    table.columns.map((column) => column.name),
  )}`;

export function requireTable(catalog: Catalog, name: string): Table {
  const table = findTable(catalog.tables, name);
  if (table) return table;
  const broken = catalog.broken.find((entry) => entry.name === name);
  throw broken?.error ?? new SluiceError('not-found', noSuchTable(catalog.tables.values(), name));
}
