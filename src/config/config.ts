import type { Naming } from '../catalog/table.ts';
import type { CustomScalar } from '../types/type.ts';
import type { ClickHouseSource } from './clickhouse-source.ts';
import type { FileSource } from './file-source.ts';
import type { PostgresSource } from './postgres-source.ts';

export type Source = PostgresSource | FileSource | ClickHouseSource;

export interface RelationConfig {
  readonly table: string;
  readonly name: string;
  readonly target: string;
  readonly columns: Readonly<Record<string, string>>;
  readonly kind: 'object' | 'array';
  readonly match: 'equals' | 'in_network' | 'intersects' | 'within' | 'contains';
  readonly reverse?: string | undefined;
}

/** A `where` as plain data, in which `{claim: name}` may stand for any operand. */
export type FilterConfig = Readonly<Record<string, unknown>>;
type ColumnList = '*' | readonly string[];
/** Column to a value or `{claim: name}`. */
type Presets = Readonly<Record<string, unknown>>;

export interface TableGrants {
  readonly select?: { readonly columns: ColumnList; readonly filter: FilterConfig } | undefined;
  readonly insert?: { readonly columns: ColumnList; readonly check: FilterConfig; readonly set: Presets } | undefined;
  readonly update?:
    | {
        readonly columns: ColumnList;
        readonly filter: FilterConfig;
        readonly check: FilterConfig;
        readonly set: Presets;
      }
    | undefined;
  readonly delete?: { readonly filter: FilterConfig } | undefined;
}

/** Has either `secret` or `jwksUrl`. */
export interface JwtConfig {
  readonly secret?: string | undefined;
  readonly jwksUrl?: string | undefined;
  readonly algorithms?: readonly string[] | undefined;
  readonly issuer?: string | undefined;
  readonly audience?: string | undefined;
  readonly roleClaim: string;
}

export interface AuthConfig {
  readonly adminSecret?: string | undefined;
  readonly jwt?: JwtConfig | undefined;
  readonly anonymousRole?: string | undefined;
}

export interface Limits {
  readonly bodyBytes: number;
  readonly depth: number;
  readonly fields: number;
  readonly valueSet: number;
  readonly rows: number;
  readonly timeoutSeconds: number;
  readonly cacheBytes: number;
  /** The embedded engine's memory. Past it, the engine spills to the data folder. */
  readonly engineMemoryBytes: number;
  /** What the requests in flight and their answers may take of the heap together, by estimate. */
  readonly requestMemoryBytes: number;
  /** Requests that run at once. */
  readonly concurrency: number;
  /** Requests that may wait for their turn. */
  readonly queue: number;
}

export interface ComputedConfig {
  readonly type: string;
  readonly description?: string | undefined;
  /** The columns that `compute` reads. It gets them as a response would show them. */
  readonly columns: readonly string[];
  compute(row: Record<string, unknown>): unknown;
}

/** The configuration once it is checked: defaults filled in, variables replaced, paths absolute. */
export interface Config {
  readonly sources: Readonly<Record<string, Source>>;
  readonly dataDir: string;
  readonly state?: string | undefined;
  readonly naming: Naming;
  readonly relations: readonly RelationConfig[];
  readonly auth?: AuthConfig | undefined;
  readonly roles: Readonly<Record<string, Readonly<Record<string, TableGrants>>>>;
  readonly cors: { readonly origins: readonly string[] };
  readonly allowedHosts: readonly string[];
  readonly limits: Limits;
  readonly scalars: readonly CustomScalar[];
  /** Functions for `apply`, from text to text. */
  readonly functions: Readonly<Record<string, (text: string) => string | null>>;
  /** By table, then by field. */
  readonly computed: Readonly<Record<string, Readonly<Record<string, ComputedConfig>>>>;
}
