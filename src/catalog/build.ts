import { ConfigError } from '../base/config-error.ts';
import { SluiceError } from '../base/errors.ts';
import { must } from '../base/must.ts';
import type { Config } from '../config/config.ts';
import { parseType } from '../types/language.ts';
import { isOrdered, type Type } from '../types/type.ts';
import { configuredColumn, type Draft, type DraftTable } from './draft.ts';
import { findTable, noSuchTable } from './find.ts';
import { fieldNamespace, graphqlName, Namespace, SPELLINGS, type Spelling } from './names.ts';
import { linkTables } from './relations.ts';
import type { Description, StoredTable } from './stored-table.ts';
import type { Catalog, Column, RootKind } from './table.ts';

export interface DescribedSource {
  readonly name: string;
  readonly joins: boolean;
  /** Missing while the source has never answered. */
  readonly description: Description | undefined;
}

export interface TableNames {
  readonly name: string;
  readonly roots: Readonly<Record<RootKind, string>>;
}

/** Tables that are made from others. They keep their names when a stored table comes to want one. */
export interface DerivedTables {
  readonly names: readonly string[];
  /** Whether there may be more than `names`. */
  readonly partial: boolean;
  /** Runs once the stored tables are drafted. */
  make(draft: Draft, names: ReadonlyMap<string, TableNames>): { tables: DraftTable[]; broken: Catalog['broken'] };
  /** Runs once the configured relations and the foreign keys are linked. */
  link(draft: Draft): void;
}

/** Roots of `Query` that are not tables. */
export const CATALOGUE_ROOTS = ['_tables', '_table', '_check_schema', '_check_query'];

/** `strict` is for start-up, when a fault in the configuration is thrown. Later it only earns a warning. */
export function buildCatalog(
  sources: readonly DescribedSource[],
  config: Config,
  strict: boolean,
  derived?: DerivedTables,
): Catalog {
  const spelling = SPELLINGS[config.naming];
  const warnings = sources.flatMap(({ description }) => description?.warnings ?? []);
  const broken = sources.flatMap(({ name, description }) =>
    (description?.broken ?? []).map((table) => ({ ...table, source: name })),
  );
  const tables = new Map<string, DraftTable>();
  // A dataset changes with no change to the configuration, so what is said of one never stops start-up.
  let namesDataset = false;
  const draft: Draft = {
    tables,
    spelling,
    warn: (message) => warnings.push(message),
    apply(work) {
      namesDataset = false;
      try {
        work();
      } catch (error) {
        if ((strict && !namesDataset) || !(error instanceof ConfigError)) throw error;
        warnings.push(error.message);
      }
    },
    configuredTable(name, path) {
      const table = findTable(tables, name);
      namesDataset ||= table?.stored.kind === 'dataset';
      if (table) return tables.get(table.name);
      const mayReturn = sources.some(({ description }) => !description) || broken.some((entry) => entry.name === name);
      if (mayReturn || derived?.partial) return undefined;
      throw new ConfigError(path, noSuchTable(tables.values(), name));
    },
  };

  const scope = { roots: new Namespace(CATALOGUE_ROOTS.map(spelling.field)), names: new Namespace() };
  const reserved = new Map(
    derived?.names.map((name) => {
      const roots = nameRoots(name, scope.roots.take(spelling.field(name)), scope.roots, draft);
      return [name, { name: scope.names.take(name), roots }];
    }),
  );
  for (const entry of nameTables(sources, scope, draft)) {
    const table = draftTable(entry, config, draft);
    tables.set(table.name, table);
  }
  const made = derived?.make(draft, reserved);
  for (const table of made?.tables ?? []) tables.set(table.name, table);
  broken.push(...(made?.broken ?? []));
  addComputedFields(draft, config);
  linkTables(draft, config.relations);
  derived?.link(draft);
  return { tables, broken, naming: config.naming, warnings };
}

interface NamedTable extends TableNames {
  readonly source: DescribedSource;
  readonly stored: StoredTable;
}

/** Tables choose their own names before any derived root does. Between sources, the one configured first wins. */
function nameTables(
  sources: readonly DescribedSource[],
  { roots, names }: { roots: Namespace; names: Namespace },
  draft: Draft,
): NamedTable[] {
  const { spelling, warn } = draft;
  const listed = sources.flatMap((source) => {
    const all = source.description?.tables ?? [];
    const stored = all.filter((table) => table.columns.length > 0);
    for (const table of all)
      if (table.columns.length === 0) warn(`Table "${table.name}" has no columns and is left out.`);
    const wanted = stored.map(({ name }) =>
      roots.has(spelling.field(graphqlName(name))) ? `${source.name}_${name}` : name,
    );
    return roots.takeAll(wanted, spelling.field).map((list, index) => {
      const table = must(stored[index], 'a table');
      const natural = graphqlName(table.name);
      const kept = list === spelling.field(natural);
      if (!kept)
        warn(`The name of table "${table.name}" in source "${source.name}" is taken: it is served as "${list}".`);
      return { source, stored: table, list, name: names.take(kept ? natural : list) };
    });
  });
  return listed.map(({ list, ...table }) => ({ ...table, roots: nameRoots(table.name, list, roots, draft) }));
}

function nameRoots(table: string, list: string, roots: Namespace, { spelling, warn }: Draft): TableNames['roots'] {
  const root = (kind: RootKind) => {
    const wanted = spelling.field(`${table}_${kind}`.replace(/^__/, '_'));
    const name = roots.take(wanted);
    if (name !== wanted) warn(`The name "${wanted}" is taken, so that field of table "${list}" is "${name}".`);
    return name;
  };
  return {
    list,
    by_pk: root('by_pk'),
    aggregate: root('aggregate'),
    groups: root('groups'),
    connection: root('connection'),
  };
}

function draftTable({ source, stored, name, roots }: NamedTable, config: Config, draft: Draft): DraftTable {
  const fields = fieldNamespace(draft.spelling);
  const columns = nameColumns(stored, fields, draft.spelling, draft.warn);
  let key = (stored.key ?? []).flatMap((part) => columns.filter((column) => column.label === part));
  if (key.length < (stored.key?.length ?? 0) || !key.every((column) => isOrdered(column.type))) key = [];
  const configured = config.sources[source.name]?.tables[stored.name]?.key;
  if (configured) {
    draft.apply(() => {
      key = configured.map((part, index) => {
        const path = ['sources', source.name, 'tables', stored.name, 'key', index];
        const column = configuredColumn({ name, columns }, part, path);
        if (!isOrdered(column.type))
          throw new ConfigError(path, `A ${column.type.kind} column cannot be part of a key.`);
        return column;
      });
    });
  }
  return {
    name,
    roots,
    source: source.name,
    joins: source.joins,
    stored,
    columns,
    key,
    fields,
    relations: [],
    computed: [],
  };
}

function nameColumns(table: StoredTable, fields: Namespace, spelling: Spelling, warn: Draft['warn']): Column[] {
  const labels = table.columns.map((column) => column.name);
  const names = fields.takeAll(labels, spelling.field, (label, name) =>
    warn(`The name of column "${label}" in table "${table.name}" is taken: it is served as "${name}".`),
  );
  return table.columns.map((stored, index) => ({
    name: must(names[index], 'a name'),
    label: stored.name,
    stored,
    type: stored.type,
  }));
}

function addComputedFields(draft: Draft, config: Config): void {
  for (const [tableName, fields] of Object.entries(config.computed)) {
    for (const [name, field] of Object.entries(fields)) {
      draft.apply(() => {
        const path = ['computed', tableName, name];
        const table = draft.configuredTable(tableName, path.slice(0, 2));
        if (!table) return;
        const spelled = draft.spelling.field(name);
        if (name !== graphqlName(name) || table.fields.has(spelled)) {
          throw new ConfigError(path, `"${name}" is not a free GraphQL name in table "${table.name}". Choose another.`);
        }
        const columns = field.columns.map((column, index) =>
          configuredColumn(table, column, [...path, 'columns', index]),
        );
        table.computed.push({
          name: table.fields.take(spelled),
          type: configuredType(field.type, config, [...path, 'type']),
          ...(field.description && { description: field.description }),
          columns,
          compute: (values) =>
            field.compute(Object.fromEntries(field.columns.map((column, index) => [column, values[index]]))),
        });
      });
    }
  }
}

function configuredType(text: string, config: Config, path: ConfigError['path']): Type {
  try {
    return parseType(text, config.scalars);
  } catch (error) {
    throw error instanceof SluiceError ? new ConfigError(path, error.message) : error;
  }
}
