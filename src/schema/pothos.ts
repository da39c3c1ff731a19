import SchemaBuilder, { BuildCache, BuiltinScalarRef, InputListRef, ListRef } from '@pothos/core';
import {
  type GraphQLNamedType,
  GraphQLSchema,
  GraphQLString,
  isEnumType,
  isInputObjectType,
  isObjectType,
  specifiedScalarTypes,
} from 'graphql';
import { must } from '../base/must.ts';
import { unchangedTypes } from './changes.ts';
import { Root, type RootFields } from './root.ts';
import { byAlias, type Entries, type FieldSpec, type InputSpec, mapEntries, type TypeSpec } from './types.ts';

export interface PothosSchema {
  readonly schema: GraphQLSchema;
  readonly specs: ReadonlyMap<string, TypeSpec>;
  readonly roots: ReadonlyMap<string, RootFields>;
}

/** Names are known only at run time, so to Pothos every type looks like a scalar of unknown values. */
type Dynamic = { Scalars: Record<string, { Input: unknown; Output: unknown }> };
type Kinds = PothosSchemaTypes.ExtendDefaultTypes<Dynamic>;

/** Builds the types that differ from `previous`, and takes the rest from it as they are. */
export function buildWithPothos(specs: ReadonlyMap<string, TypeSpec>, previous?: PothosSchema): PothosSchema {
  const builder = new SchemaBuilder<Dynamic>({});
  const kept = previous ? unchangedTypes(specs, previous.specs) : new Set<string>();
  const named = (name: string) => (kept.has(name) ? ready(must(previous?.schema.getType(name), 'a kept type')) : name);

  const outputRef = (type: string): string | BuiltinScalarRef<Kinds, unknown, unknown> | ListRef<Kinds, unknown> => {
    const { item, itemRequired } = parse(type);
    return item ? new ListRef<Kinds, unknown>(outputRef(item), !itemRequired) : named(type.replace('!', ''));
  };
  const inputRef = (
    type: string,
  ): string | BuiltinScalarRef<Kinds, unknown, unknown> | InputListRef<Kinds, unknown> => {
    const { item, itemRequired } = parse(type);
    return item ? new InputListRef<Kinds, unknown>(inputRef(item), itemRequired) : named(type.replace('!', ''));
  };
  const inputOptions = ({ type, description, defaultValue }: InputSpec) => ({
    type: inputRef(type),
    required: type.endsWith('!'),
    description,
    defaultValue,
  });
  const outputFields = (t: PothosSchemaTypes.RootFieldBuilder<Kinds, unknown, 'Object'>, fields: Entries<FieldSpec>) =>
    mapEntries(fields, ({ type, description, args = [], resolve = byAlias }) =>
      t.field({
        type: outputRef(type),
        nullable: !type.endsWith('!'),
        description,
        args: mapEntries(args, (arg) => t.arg(inputOptions(arg))),
        resolve,
      }),
    );

  const roots = new Map<string, Root>();
  for (const [name, spec] of specs) {
    if (kept.has(name)) continue;
    const { description } = spec;
    if (spec.kind === 'scalar') {
      const { parseValue, parseLiteral } = spec;
      builder.scalarType(name, { description, serialize: (value) => value, parseValue, parseLiteral });
    } else if (spec.kind === 'enum') {
      builder.enumType(name, { description, values: mapEntries(spec.fields, (value) => value) });
    } else if (spec.kind === 'input') {
      builder.inputType(name, {
        description,
        fields: (t) => mapEntries(spec.fields, (field) => t.field(inputOptions(field))),
      });
    } else {
      if (name === 'Query' || name === 'Mutation') {
        const isKept = (type: string) => kept.has(type) || !specs.has(type);
        roots.set(name, new Root(spec.fields, previous?.roots.get(name), isKept));
      }
      const fields = roots.get(name)?.fresh ?? spec.fields;
      builder.objectRef<unknown>(name).implement({ description, fields: (t) => outputFields(t, fields) });
    }
  }
  // `toSchema` would walk every type, which the schema below does anyway.
  for (const scalar of specifiedScalarTypes) builder.addScalarType(scalar.name, scalar);
  const cache = new BuildCache(builder, {});
  cache.buildAll();
  const types = [...cache.types.values()].map(detached).map((type) => roots.get(type.name)?.complete(type) ?? type);
  const [query, mutation] = ['Query', 'Mutation'].map((root) =>
    types.filter(isObjectType).find(({ name }) => name === root),
  );
  // Checking the whole schema again would cost every swap as much as the reuse saves. The tests check it.
  const schema = new GraphQLSchema({ query, mutation, types, assumeValid: true });
  return { schema, specs, roots: new Map([...roots].map(([name, { fields }]) => [name, fields])) };
}

const NO_EXTENSIONS = Object.freeze({});

/** Pothos leaves its builder in `extensions`. A type that is kept would hold its whole version in memory by that. */
function detached(type: GraphQLNamedType): GraphQLNamedType {
  const members = isObjectType(type)
    ? Object.values(type.getFields()).flatMap((field) => [field, ...field.args])
    : isInputObjectType(type)
      ? Object.values(type.getFields())
      : isEnumType(type)
        ? type.getValues()
        : [];
  for (const each of [type, ...members]) each.extensions = NO_EXTENSIONS;
  return type;
}

/** Pothos hands out the `type` of this kind of ref as it is, whatever kind of type that is. */
const ready = (type: GraphQLNamedType) =>
  Object.assign(new BuiltinScalarRef<Kinds, unknown, unknown>(GraphQLString), { type });

function parse(type: string): { item: string | undefined; itemRequired: boolean } {
  const item = type.startsWith('[') ? type.slice(1, type.lastIndexOf(']')) : undefined;
  return { item, itemRequired: item?.endsWith('!') ?? false };
}
