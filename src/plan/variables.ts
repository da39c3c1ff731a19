import {
  GraphQLBoolean,
  GraphQLError,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLList,
  GraphQLNonNull,
  GraphQLScalarType,
  type GraphQLSchema,
  getNamedType,
  isInputType,
  type OperationDefinitionNode,
  typeFromAST,
} from 'graphql';
import { invalid, SluiceError } from '../base/errors.ts';
import { must } from '../base/must.ts';
import { coerceInput, type Fields, isFields, readLiteral } from './inputs.ts';

export interface VariableDefinition {
  readonly name: string;
  readonly type: GraphQLInputType;
  readonly defaultValue: unknown;
}

export function variableDefinitions(schema: GraphQLSchema, operation: OperationDefinitionNode): VariableDefinition[] {
  return (operation.variableDefinitions ?? []).map((node) => {
    const type = typeFromAST(schema, node.type);
    if (!isInputType(type)) throw new Error('Expected a validated variable');
    return {
      name: node.variable.name.value,
      type,
      defaultValue: node.defaultValue && readLiteral(node.defaultValue, type, {}),
    };
  });
}

export function coerceVariables(definitions: readonly VariableDefinition[], sent: Fields): Fields {
  const variables: Record<string, unknown> = Object.create(null);
  for (const { name, type, defaultValue } of definitions) {
    const input = Object.hasOwn(sent, name) ? sent[name] : undefined;
    if (input === undefined) {
      if (defaultValue !== undefined) variables[name] = defaultValue;
      else if (type instanceof GraphQLNonNull) throw invalid(`Variable "$${name}" of type "${type}" was not sent.`);
      continue;
    }
    const path = [`$${name}`];
    try {
      variables[name] = coerceInput(input, type, path);
    } catch (error) {
      if (!(error instanceof SluiceError || error instanceof GraphQLError)) throw error;
      const message = `Variable "${path.join('.')}" is not valid: ${error.message.slice(0, 1000)}`;
      throw error instanceof SluiceError
        ? new SluiceError(error.code, message, { details: error.extensions })
        : invalid(message);
    }
  }
  return variables;
}

/** Stands for a variable's value while a plan is made for every request of the same outline. */
export class Blank {
  constructor(readonly index: number) {}
}

/** Variables with their values lifted out. Requests with one `signature` can share a plan. */
export interface Outline {
  readonly signature: string;
  readonly variables: Fields;
  readonly values: readonly unknown[];
}

/** Larger inputs, such as a set of tuples, hardly come twice in one form. */
const MOST_PARTS = 256;

/** Nulls, booleans and enums decide what the SQL says, so they belong to the outline. Other scalars are blanks. */
export function outlineOf(definitions: readonly VariableDefinition[], variables: Fields): Outline | undefined {
  const values: unknown[] = [];
  let signature = '';
  let parts = 0;
  const lift = (value: unknown, wrapped: GraphQLInputType): unknown => {
    if (++parts > MOST_PARTS) return undefined;
    const type = wrapped instanceof GraphQLNonNull ? wrapped.ofType : wrapped;
    const named = type instanceof GraphQLList ? getNamedType(type) : type;
    if (value !== null && named instanceof GraphQLScalarType && named !== GraphQLBoolean) {
      signature += '?';
      return new Blank(values.push(value) - 1);
    }
    if (type instanceof GraphQLList && Array.isArray(value)) {
      signature += '[';
      const items = value.map((item) => lift(item, type.ofType));
      signature += ']';
      return items;
    }
    if (type instanceof GraphQLInputObjectType && isFields(value)) {
      const fields = type.getFields();
      return liftFields(value, (name) => must(fields[name], 'a coerced field').type);
    }
    signature += JSON.stringify(value);
    return value;
  };
  const liftFields = (fields: Fields, typeOf: (name: string) => GraphQLInputType): Fields => {
    const lifted: Record<string, unknown> = Object.create(null);
    signature += '{';
    for (const name in fields) {
      signature += `,${name}:`;
      lifted[name] = lift(fields[name], typeOf(name));
    }
    signature += '}';
    return lifted;
  };
  const typeOf = (name: string) =>
    must(
      definitions.find((definition) => definition.name === name),
      'a variable',
    ).type;
  const lifted = liftFields(variables, typeOf);
  return parts > MOST_PARTS ? undefined : { signature, variables: lifted, values };
}

/** For a value that the plan itself depends on. The throw makes the caller plan again, with the real values. */
export function known<T>(input: T): Exclude<T, Blank> {
  if (hasBlank(input)) throw new Error('The plan depends on the value of a variable');
  return input as Exclude<T, Blank>;
}

export function hasBlank(input: unknown): boolean {
  if (input instanceof Blank) return true;
  return Array.isArray(input) ? input.some(hasBlank) : isFields(input) && Object.values(input).some(hasBlank);
}
