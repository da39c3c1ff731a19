import { assertObjectType, type GraphQLFieldConfig, type GraphQLNamedType, GraphQLObjectType } from 'graphql';
import { must } from '../base/must.ts';
import { isUnchangedField } from './changes.ts';
import type { Entries, FieldSpec } from './types.ts';

type Config = GraphQLFieldConfig<unknown, unknown>;

export type RootFields = ReadonlyMap<string, { readonly spec: FieldSpec; readonly config: Config }>;

/** `Query` or `Mutation`. Every swap changes it and it has thousands of fields, so it is reused field by field. */
export class Root {
  /** The fields that have to be built. */
  readonly fresh: Entries<FieldSpec>;
  /** All of them, once `complete` has run. */
  readonly fields = new Map<string, { spec: FieldSpec; config: Config }>();

  constructor(
    readonly specs: Entries<FieldSpec>,
    readonly previous: RootFields | undefined,
    isKept: (type: string) => boolean,
  ) {
    this.fresh = specs.filter(([name, spec]) => {
      const old = previous?.get(name);
      return !old || !spec.resolve || !isUnchangedField(spec, old.spec, isKept);
    });
  }

  /** From the type that has only the fresh fields. */
  complete(built: GraphQLNamedType): GraphQLObjectType {
    const { fields: fresh, ...rest } = assertObjectType(built).toConfig();
    const fields: Record<string, Config> = {};
    for (const [name, spec] of this.specs) {
      const reused = () => ({ ...must(this.previous?.get(name), 'a kept field').config, resolve: spec.resolve });
      const config = fresh[name] ?? reused();
      this.fields.set(name, { spec, config });
      fields[name] = config;
    }
    return new GraphQLObjectType({ ...rest, fields });
  }
}
