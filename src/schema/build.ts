import type { View } from '../plan/planning.ts';
import type { CustomScalar } from '../types/type.ts';
import { sameType } from './changes.ts';
import { type BuiltSchema, buildWithPothos } from './pothos.ts';
import { type Roots, Types } from './types.ts';

/** One role's schema. `addFields` gives `Query` and `Mutation` their fields; the types follow from those. */
export function buildSchema(
  view: View,
  scalars: readonly CustomScalar[],
  addFields: (types: Types, roots: Roots) => void,
  previous?: BuiltSchema,
): BuiltSchema {
  const types = new Types(
    view,
    scalars.map(({ name }) => name),
  );
  const roots: Roots = { query: [], mutation: [] };
  addFields(types, roots);
  // An unchanged type keeps its old spec. The new one then dies young, which costs the collector little.
  const specs = types.finish((name, spec) => {
    const old = previous?.specs.get(name);
    return old && sameType(spec, old) ? old : spec;
  });
  specs.set('Query', { kind: 'object', description: 'Every table, whatever store holds it.', fields: roots.query });
  if (roots.mutation.length > 0)
    specs.set('Mutation', {
      kind: 'object',
      description: 'Changes to rows and to the schema.',
      fields: roots.mutation,
    });
  return buildWithPothos(specs, previous);
}
