export interface TypeRow {
  readonly oid: string;
  readonly schema: string;
  readonly name: string;
  /** pg_type.typtype: base, composite, domain, enum and so on. */
  readonly kind: string;
  readonly base: string;
  readonly modifier: number;
  readonly dimensions: number;
  /** Set for a true array. */
  readonly item: string | null;
  readonly delimiter: string;
  readonly labels: readonly string[] | null;
  readonly fields: readonly Pick<ColumnRow, 'name' | 'type' | 'modifier' | 'dimensions'>[] | null;
}

export interface ColumnRow {
  readonly name: string;
  readonly number: number;
  readonly type: string;
  readonly modifier: number;
  readonly dimensions: number;
  readonly required: boolean;
  readonly generated: boolean;
  readonly comment: string | null;
}

export interface IndexRow {
  readonly name: string;
  readonly method: string;
  /** Column numbers, with 0 for an expression. */
  readonly columns: readonly number[];
  readonly unique: boolean;
  readonly primary: boolean;
  readonly deferrable: boolean;
}

export interface TableRow {
  readonly oid: string;
  readonly schema: string;
  readonly name: string;
  readonly kind: 'r' | 'p' | 'v' | 'm' | 'f';
  readonly comment: string | null;
  /** Other tables inherit from it, and its constraints do not cover their rows. */
  readonly inherited: boolean;
  readonly ruled: boolean;
  readonly writable: boolean;
  readonly columns: readonly ColumnRow[] | null;
  readonly indexes: readonly IndexRow[] | null;
  readonly references:
    | readonly { name: string; columns: readonly number[]; target: string; targetColumns: readonly number[] }[]
    | null;
}

export interface CatalogRows {
  readonly schemas: readonly string[] | null;
  readonly postgis: string | null;
  readonly moneyScale: number;
  readonly tables: readonly TableRow[] | null;
  readonly types: readonly TypeRow[] | null;
}

/** All that the schemas in $1 hold, as one JSON value from one snapshot. */
export const CATALOG_QUERY = `
WITH RECURSIVE served AS MATERIALIZED (
  SELECT c.oid, n.nspname, c.relname, c.relkind, c.relhassubclass, c.relhasrules
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE n.nspname = ANY ($1::text[]) AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition
    AND has_schema_privilege(n.oid, 'USAGE') AND has_any_column_privilege(c.oid, 'SELECT')
    AND NOT EXISTS (
      SELECT FROM pg_depend d WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e')
), used (oid) AS (
  SELECT a.atttypid FROM served s JOIN pg_attribute a ON a.attrelid = s.oid AND a.attnum > 0
  UNION
  SELECT part.oid FROM used JOIN pg_type t USING (oid), LATERAL (
    VALUES (t.typbasetype), (t.typelem)
    UNION ALL SELECT a.atttypid FROM pg_attribute a WHERE a.attrelid = t.typrelid AND a.attnum > 0) part (oid)
)
SELECT json_build_object(
  'schemas', (SELECT json_agg(nspname ORDER BY nspname) FROM pg_namespace WHERE nspname !~ '^pg_(toast|temp)'),
  'postgis', (SELECT nspname FROM pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace
    WHERE e.extname = 'postgis' AND has_schema_privilege(n.oid, 'USAGE')),
  'moneyScale', scale(0::money::numeric),
  'tables', (SELECT json_agg(json_build_object(
    'oid', s.oid, 'schema', s.nspname, 'name', s.relname, 'kind', s.relkind,
    'comment', obj_description(s.oid, 'pg_class'),
    'inherited', s.relkind = 'r' AND s.relhassubclass, 'ruled', s.relhasrules,
    'writable', has_any_column_privilege(s.oid, 'INSERT, UPDATE') OR has_table_privilege(s.oid, 'DELETE'),
    'columns', (SELECT json_agg(json_build_object(
        'name', a.attname, 'number', a.attnum, 'type', a.atttypid, 'modifier', a.atttypmod, 'dimensions', a.attndims,
        'required', a.attnotnull, 'generated', a.attgenerated <> '' OR a.attidentity = 'a',
        'comment', (SELECT d.description FROM pg_description d
          WHERE d.objoid = s.oid AND d.classoid = 'pg_class'::regclass AND d.objsubid = a.attnum)) ORDER BY a.attnum)
      FROM pg_attribute a
      WHERE a.attrelid = s.oid AND a.attnum > 0 AND NOT a.attisdropped
        AND has_column_privilege(s.oid, a.attnum, 'SELECT')),
    'indexes', (SELECT json_agg(json_build_object(
        'name', c.relname, 'method', (SELECT amname FROM pg_am WHERE oid = c.relam),
        'columns', (i.indkey::int2[])[0:i.indnkeyatts - 1],
        'unique', i.indisunique, 'primary', i.indisprimary, 'deferrable', NOT i.indimmediate) ORDER BY c.relname)
      FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
      WHERE i.indrelid = s.oid AND i.indisvalid AND i.indpred IS NULL),
    'references', (SELECT json_agg(json_build_object(
        'name', k.conname, 'columns', k.conkey, 'target', k.confrelid, 'targetColumns', k.confkey) ORDER BY k.conname)
      FROM pg_constraint k WHERE k.conrelid = s.oid AND k.contype = 'f')
  ) ORDER BY s.nspname, s.relname) FROM served s),
  'types', (SELECT json_agg(json_build_object(
    'oid', t.oid, 'schema', n.nspname, 'name', t.typname, 'kind', t.typtype, 'base', t.typbasetype,
    'modifier', t.typtypmod, 'dimensions', t.typndims, 'delimiter', t.typdelim,
    'item', (SELECT e.oid FROM pg_type e WHERE e.oid = t.typelem AND e.typarray = t.oid),
    'labels', (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid),
    'fields', (SELECT json_agg(json_build_object(
        'name', a.attname, 'type', a.atttypid, 'modifier', a.atttypmod, 'dimensions', a.attndims) ORDER BY a.attnum)
      FROM pg_attribute a WHERE a.attrelid = t.typrelid AND a.attnum > 0 AND NOT a.attisdropped)
  ) ORDER BY t.oid) FROM used JOIN pg_type t USING (oid) JOIN pg_namespace n ON n.oid = t.typnamespace)
)`;
