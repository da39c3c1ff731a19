import { must } from '../../../base/must.ts';
import { type Operand, operandValue, type Tuples } from '../../../plan/query.ts';
import { identifier, parameter, type Sql, sql } from '../../../sql/fragment.ts';
import { itemsOf, type Row, type Type, type Value } from '../../../types/type.ts';
import type { Call } from '../../store.ts';
import { arrayText, type Encode, encoderOf } from '../encode.ts';
import { arrayOf, isSpatial, type Native } from '../native.ts';

/** Something that is known only when a statement runs. */
export type Late<T> = (call: Call) => T;

/** The payload of every parameter: the way to its text. */
export class Fill {
  constructor(readonly text: Late<string | null>) {}
}

export const typeName = (native: Native): Sql =>
  native.item ? sql`${typeName(native.item)}[]` : identifier(...native.name);

export const bound = (text: Late<string | null>, type: Sql): Sql => sql`${parameter(new Fill(text))}::${type}`;

export const late =
  (operand: Operand): Late<Value> =>
  ({ bindings }) =>
    operandValue(operand, bindings);

export const lateList =
  (operand: Operand): Late<Row> =>
  ({ bindings }) =>
    itemsOf(operandValue(operand, bindings));

export const batchKeys: Late<Tuples> = ({ keys }) => must(keys, "a batch's keys");

export function boundValue(
  value: Late<Value>,
  type: Type,
  native: Native,
  encode: Encode = encoderOf(type, native),
): Sql {
  return bound((call) => encode(value(call)), typeName(native));
}

export function boundList(list: Late<Row>, type: Type, native: Native, encode: Encode = encoderOf(type, native)): Sql {
  const delimiter = isSpatial(native) ? ':' : ',';
  const plain = type.kind === 'Int' || type.kind === 'BigInt';
  const text = (items: Row) => (plain && !items.includes(null) ? `{${items}}` : arrayText(items, encode, delimiter));
  return bound((call) => text(list(call)), typeName(arrayOf(native)));
}

/** Keeps what is worked out from a list for as long as the list lives, so that several parameters share the work. */
export function derived<From extends object, T>(from: Late<From>, work: (from: From) => T): Late<T> {
  const known = new WeakMap<From, T>();
  return (call) => {
    const source = from(call);
    const result = known.get(source) ?? work(source);
    known.set(source, result);
    return result;
  };
}

export const columnAt = (tuples: Late<Tuples>, index: number): Late<Row> =>
  derived(tuples, (all) => all.map((tuple) => tuple[index] ?? null));

/** An array of fixed-width items that need no quoting. Postgres finds an item, or a slice, in constant time. */
export const boundArray = (items: Late<{ join(): string }>, type: Sql): Sql =>
  sql`(${bound((call) => `{${items(call).join()}}`, sql`${type}[]`)})`;
