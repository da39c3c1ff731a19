import { GraphQLError } from 'graphql';
import { SluiceError } from '../base/errors.ts';
import { graphqlName, ROOT_SUFFIXES, SPELLINGS } from '../catalog/names.ts';
import type { Catalog } from '../catalog/table.ts';
import type { Config } from '../config/config.ts';
import { ADMIN } from './runtime.ts';

const UNKNOWN_FIELD = /^Cannot query field "(\w+)" on type "(\w+)"/;

/** A field may be missing because its table is unreadable or its source has never answered. Then say that instead. */
export function explainMissing(
  error: GraphQLError,
  role: string,
  config: Config,
  catalog: Catalog,
  sources: readonly { readonly description: unknown; readonly error: SluiceError | undefined }[],
): GraphQLError {
  const [, field, type] = UNKNOWN_FIELD.exec(error.message) ?? [];
  if (field === undefined) return error;
  const { field: spell } = SPELLINGS[catalog.naming];
  const isRootOf = (table: string) => ROOT_SUFFIXES.some((suffix) => spell(graphqlName(table) + suffix) === field);
  if (role !== ADMIN && !Object.keys(config.roles[role] ?? {}).some(isRootOf)) return error;
  const broken = type === 'Query' ? catalog.broken.find(({ name }) => isRootOf(name))?.error : undefined;
  const isRelation = config.relations.some(({ name, reverse }) => isRootOf(name) || (reverse && isRootOf(reverse)));
  const down =
    type === 'Query' || type === 'Mutation' || isRelation
      ? sources.find(({ description }) => !description)?.error
      : undefined;
  const cause =
    broken ??
    (down && new SluiceError(down.code, `"${field}" is not in the schema, and a source is missing: ${down.message}`));
  if (!cause) return error;
  const message = role === ADMIN ? cause.message : `"${field}" cannot be read now. The gateway's log says why.`;
  const extensions = role === ADMIN ? cause.extensions : { code: cause.code };
  return new GraphQLError(message, { source: error.source, positions: error.positions, extensions });
}
