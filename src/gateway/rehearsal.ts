import { setImmediate } from 'node:timers/promises';
import {
  defaultFieldResolver,
  GraphQLObjectType,
  type GraphQLResolveInfo,
  getNamedType,
  SchemaMetaFieldDef,
  type SelectionNode,
  TypeMetaFieldDef,
} from 'graphql';
import { must } from '../base/must.ts';
import { fieldWeight, TEXT_BYTES } from '../execute/response-weight.ts';
import { type Fields, readArguments } from '../plan/inputs.ts';
import { childrenOf, groupFields, type Selected } from '../plan/selection.ts';
import type { Operation } from './operation.ts';
import type { Request } from './request.ts';

/** graphql-js builds each object as a dictionary. */
const OBJECT_BYTES = 200;
const TURN_MS = 10;
const META_FIELDS = [SchemaMetaFieldDef, TypeMetaFieldDef];

/**
 * Charges the answer to introspection and catalogue fields, whose lists multiply under aliases as relations do. Their
 * resolvers only look things up, so they are simply called ahead of graphql-js, which offers no way to stop midway.
 * A `_check_query` takes as long as any document's validation, so other requests get their turn between root fields.
 */
export async function rehearse(
  { surface, fragments }: Operation,
  fields: readonly Selected[],
  variables: Fields,
  request: Request,
): Promise<void> {
  const { schema } = surface.built;
  const { allowance } = request;
  const compile = (type: GraphQLObjectType, within: readonly SelectionNode[]): ((parent: unknown) => void) => {
    const groups = [...groupFields(within, fragments, () => true)];
    const fixed = groups.reduce((sum, [alias]) => sum + fieldWeight(alias), OBJECT_BYTES);
    const steps = groups.flatMap(([, nodes]) => {
      const { name, arguments: given = [] } = must(nodes[0], 'a field');
      const field = META_FIELDS.find((meta) => meta.name === name.value) ?? type.getFields()[name.value];
      if (!field) return [];
      const args = readArguments(given, field.args, variables);
      const info = { schema, fieldName: field.name } as GraphQLResolveInfo;
      const inner = getNamedType(field.type);
      const below = inner instanceof GraphQLObjectType ? compile(inner, childrenOf(nodes)) : undefined;
      const charge = (value: unknown): void => {
        if (Array.isArray(value)) value.forEach(charge);
        else if (typeof value === 'string') allowance.spend(TEXT_BYTES * value.length);
        else if (value) below?.(value);
      };
      const resolve = (parent: unknown): unknown => {
        try {
          return (field.resolve ?? defaultFieldResolver)(parent, args, request, info);
        } catch {
          // The real run reports it, unless it was the allowance that ran out.
          return request.deadline.check();
        }
      };
      return [(parent: unknown) => charge(resolve(parent))];
    });
    return (parent) => {
      allowance.spend(fixed);
      for (const step of steps) step(parent);
    };
  };
  let since = performance.now();
  for (const { nodes } of fields) {
    if (performance.now() - since > TURN_MS) {
      await setImmediate();
      request.deadline.check();
      since = performance.now();
    }
    compile(must(schema.getQueryType(), 'a query type'), nodes)({});
  }
}
