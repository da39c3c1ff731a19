import type { GraphQLSchema } from 'graphql';
import type { View } from '../plan/planning.ts';
import type { CustomScalar } from '../types/type.ts';
import { sameType } from './changes.ts';
import { LazySchema } from './lazy.ts';
import { buildWithPothos, type PothosSchema } from './pothos.ts';
import { type Outlines, outlinesOf, steadyTables } from './steady.ts';
import { type Definitions, NameMoved, type Past, type Roots, type TypeSpec, Types } from './types.ts';

/** A schema, and what lets the next version reuse its parts. */
export interface BuiltSchema {
  /** For checking and running requests. */
  readonly schema: GraphQLSchema;
  /** With descriptions and every type in place, for introspection and for export. It is built on first use. */
  whole(): GraphQLSchema;
  readonly specs: ReadonlyMap<string, TypeSpec>;
  /** Shared by all versions: the last whole schema, from which the next takes the types that have not changed. */
  readonly last: { built?: PothosSchema };
  readonly outlines: Outlines;
  readonly definitions: Definitions;
}

/** One role's schema. `addFields` gives `Query` and `Mutation` their fields; the types follow from those. */
export function buildSchema(
  view: View,
  scalars: readonly CustomScalar[],
  addFields: (types: Types, roots: Roots) => void,
  previous?: BuiltSchema,
): BuiltSchema {
  const outlines = outlinesOf(view);
  const build = (past?: Past): BuiltSchema => {
    const types = new Types(
      view,
      scalars.map(({ name }) => name),
      past,
    );
    const roots: Roots = { query: [], mutation: [] };
    addFields(types, roots);
    const specs = types.finish((name, spec) => {
      const old = previous?.specs.get(name);
      return old && (spec === old || sameType(spec, old)) ? old : spec;
    });
    specs.set('Query', { kind: 'object', description: 'Every table, whatever store holds it.', fields: roots.query });
    if (roots.mutation.length > 0)
      specs.set('Mutation', {
        kind: 'object',
        description: 'Changes to rows and to the schema.',
        fields: roots.mutation,
      });
    return { ...schemasOf(specs, previous?.last ?? {}), outlines, definitions: types.definitions };
  };
  try {
    return build(
      previous && { definitions: previous.definitions, steady: steadyTables(view, outlines, previous.outlines) },
    );
  } catch (error) {
    if (error instanceof NameMoved) return build();
    throw error;
  }
}

/** Apart from `buildSchema`, whose closures hold the version before. */
function schemasOf(specs: BuiltSchema['specs'], last: BuiltSchema['last']) {
  let whole: GraphQLSchema | undefined;
  const build = () => {
    last.built = buildWithPothos(specs, last.built);
    return last.built.schema;
  };
  return { specs, last, schema: new LazySchema(specs), whole: () => (whole ??= build()) };
}
