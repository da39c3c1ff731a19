import type { GraphQLResolveInfo, ValueNode } from 'graphql';
import { graphqlName, Namespace, SPELLINGS, type Spelling } from '../catalog/names.ts';
import type { Table } from '../catalog/table.ts';
import type { Fields } from '../plan/inputs.ts';
import type { View } from '../plan/planning.ts';
import { PLAIN_KINDS } from '../types/type.ts';

// The schema is first written down as plain data, which is cheap to make and to compare. `pothos.ts` then builds
// only the types that differ from the last version's.

export interface InputSpec {
  /** As SDL writes it: `[track!]!`. */
  readonly type: string;
  readonly description: string;
  readonly defaultValue?: unknown;
}

export type Resolver = (parent: unknown, args: Fields, context: unknown, info: GraphQLResolveInfo) => unknown;

export interface FieldSpec {
  readonly type: string;
  readonly description: string;
  readonly args?: Entries<InputSpec>;
  /** Without one, the value is taken from the object that a plan has shaped. */
  readonly resolve?: Resolver;
}

export interface ValueSpec {
  /** What arguments hold for it. */
  readonly value: string;
  readonly description: string;
}

export type Entries<T> = readonly (readonly [name: string, spec: T])[];

export interface ScalarSpec {
  readonly kind: 'scalar';
  readonly description: string;
  parseValue(input: unknown): unknown;
  parseLiteral(node: ValueNode, variables?: Fields | null): unknown;
}

export type TypeSpec =
  | { readonly kind: 'object'; readonly description: string; readonly fields: Entries<FieldSpec> }
  | { readonly kind: 'input'; readonly description: string; readonly fields: Entries<InputSpec> }
  | { readonly kind: 'enum'; readonly description: string; readonly fields: Entries<ValueSpec> }
  | ScalarSpec;

/** A snake-case name, a table and a suffix, or a name with a key that tells it from others of that name. */
export type TypeId = string | readonly [Table, string] | { readonly name: string; readonly key: string };

const FIXED = ['Query', 'Mutation', 'Subscription', 'ID', 'Decimal', 'Geometry', ...PLAIN_KINDS];

/** The types of one role's schema. Each is described once, when first asked for, and gets a name free of clashes. */
export class Types {
  readonly spelling: Spelling;
  readonly #namespace: Namespace;
  readonly #names = new Map<string, string>();
  readonly #rowNames = new Map<Table, string>();
  readonly #pending: [string, () => TypeSpec][] = [];

  constructor(
    readonly view: View,
    customScalars: readonly string[],
  ) {
    this.spelling = SPELLINGS[view.catalog.naming];
    this.#namespace = new Namespace([...FIXED, ...customScalars]);
    for (const table of view.catalog.tables.values()) {
      this.#rowNames.set(table, this.#namespace.take(this.spelling.type(table.name)));
    }
  }

  object(id: TypeId, description: string, fields: () => Entries<FieldSpec>): string {
    return this.#define(id, () => ({ kind: 'object', description, fields: fields() }));
  }

  input(id: TypeId, description: string, fields: () => Entries<InputSpec>): string {
    return this.#define(id, () => ({ kind: 'input', description, fields: fields() }));
  }

  enum(id: TypeId, description: string, values: () => Entries<ValueSpec>): string {
    return this.#define(id, () => ({ kind: 'enum', description, fields: values() }));
  }

  scalar(name: string, spec: () => ScalarSpec): string {
    const key = `scalar ${name}`;
    if (!this.#names.has(key)) {
      this.#names.set(key, name);
      this.#pending.push([name, spec]);
    }
    return name;
  }

  /** Describing one type asks for others, so the list grows while it is walked. `choose` may swap a spec for its like. */
  finish(choose: (name: string, spec: TypeSpec) => TypeSpec): Map<string, TypeSpec> {
    const specs = new Map<string, TypeSpec>();
    for (const [name, spec] of this.#pending) specs.set(name, choose(name, spec()));
    return specs;
  }

  #define(id: TypeId, spec: () => TypeSpec): string {
    const key = typeof id === 'string' ? id : 'key' in id ? `${id.name}:${id.key}` : `${id[0].name} ${id[1]}`;
    let name = this.#names.get(key);
    if (name === undefined) {
      name = this.#nameFor(id);
      this.#names.set(key, name);
      this.#pending.push([name, spec]);
    }
    return name;
  }

  #nameFor(id: TypeId): string {
    const take = (wanted: string) => this.#namespace.take(this.spelling.type(graphqlName(wanted)));
    if (typeof id === 'string') return take(id);
    if ('key' in id) return take(id.name);
    const [table, suffix] = id;
    return (suffix === '' && this.#rowNames.get(table)) || take(`${table.name}_${suffix}`);
  }
}

/** The fields of `Query` and `Mutation`, as the parts of the schema add them. */
export interface Roots {
  readonly query: [string, FieldSpec][];
  readonly mutation: [string, FieldSpec][];
}

/** An entry, if there is a type for it: GraphQL has no empty types. */
export const optional = <T extends object>(
  name: string,
  type: string | undefined,
  rest: T,
): [string, T & { type: string }][] => (type === undefined ? [] : [[name, { type, ...rest }]]);
