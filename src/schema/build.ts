import type { View } from '../plan/planning.ts';
import type { CustomScalar } from '../types/type.ts';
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
  const specs = types.finish();
  specs.set('Query', { kind: 'object', description: 'Every table, whatever store holds it.', fields: roots.query });
  if (roots.mutation.length > 0)
    specs.set('Mutation', {
      kind: 'object',
      description: 'Changes to rows and to the schema.',
      fields: roots.mutation,
    });
  return buildWithPothos(specs, previous);
}
