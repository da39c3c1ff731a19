import { createHash } from 'node:crypto';
import { SluiceError } from '../../base/errors.ts';
import { must } from '../../base/must.ts';
import { type Operand, operandValue, type Query } from '../../plan/query.ts';
import { compileQuery } from '../../sql/compile.ts';
import { render, type Sql } from '../../sql/fragment.ts';
import type { Row, Type, Value } from '../../types/type.ts';
import type { Call } from '../store.ts';
import { accepts, type Decode, decoderOf } from './decode.ts';
import type { Crowd } from './dialect/crowd.ts';
import { PostgresDialect } from './dialect/dialect.ts';
import { Fill } from './dialect/parameters.ts';
import { nativeOf } from './dialect/terms.ts';
import { RELOAD } from './errors.ts';
import { builtIn, type Native } from './native.ts';
import type { Connection, Statement } from './wire/connection.ts';
import type { Result } from './wire/exchange.ts';

/**
 * Past this many characters of parameters, a statement is planned for its values. The plan that a prepared statement
 * settles on takes every list for a short one, and does not hash it.
 */
const PLANNED_AFRESH = 2048;

/** A statement's text, and the ways to its parameters and from its rows. It holds nothing of any one call. */
export class Compiled {
  readonly text: string;
  readonly declared: readonly string[];
  readonly crowd: Crowd;
  /** A digest, so that behind a pooler a name can never stand for another client's statement. */
  readonly #name: string;
  readonly #regexes: readonly Operand[];
  readonly #fills: readonly Fill[];
  readonly #columns: readonly { type: Type; native: Native }[];
  readonly #keyed: boolean;
  readonly #decoders: readonly { index: number; decode: Decode }[];

  /** With `positioned`, a position stands ahead of the dialect's outputs. */
  constructor(
    fragment: Sql,
    dialect: PostgresDialect,
    positioned: boolean,
    readonly table: string,
  ) {
    const { text, parameters } = render(fragment);
    this.text = text;
    this.declared = [...dialect.declared];
    this.#regexes = dialect.regexes;
    this.crowd = dialect.crowd;
    this.crowd.seal();
    this.#name = `sluice_${createHash('sha256').update(text).digest('hex').slice(0, 32)}`;
    this.#fills = parameters.filter((payload) => payload instanceof Fill);
    const outputs = dialect.outputs.map((term) => ({ type: term.type, native: nativeOf(term) }));
    const first = { type: dialect.key?.type ?? ({ kind: 'BigInt' } as const), native: builtIn('int8') };
    this.#columns = positioned ? [first, ...outputs] : outputs;
    this.#keyed = dialect.key !== undefined;
    this.#decoders = this.#columns.flatMap(({ type, native }, index) => {
      if (this.#keyed && index === 0) return [];
      const decode = positioned && index === 0 ? Number : decoderOf(type, native);
      return decode ? [{ index, decode }] : [];
    });
  }

  bind(call: Call): Statement {
    let size = 0;
    const values = this.#fills.map((fill) => {
      const text = fill.text(call);
      size += text?.length ?? 0;
      return text;
    });
    const regexes = this.#regexes.map((operand) => String(operandValue(operand, call.bindings)));
    return {
      text: this.text,
      values,
      regexes,
      name: size > PLANNED_AFRESH ? undefined : this.#name,
      allowance: call.allowance,
    };
  }

  decode({ rows, oids }: Result, connection: Connection, { keys = [] }: Call): Row[] {
    if (oids && !this.#columns.every(({ type, native }, index) => accepts(type, native, oids[index] ?? 0))) {
      connection.forget(this.#name);
      throw new SluiceError(
        'schema-mismatch',
        `A column read with table "${this.table}" has changed its type. ${RELOAD}`,
      );
    }
    for (const { index, decode } of this.#decoders) {
      for (const row of rows) {
        const text = row[index];
        if (typeof text === 'string') row[index] = decode(text);
      }
    }
    if (this.#keyed) {
      const positions = new Map<Value | undefined, number>();
      keys.forEach(([key], position) => void positions.set(String(key), position));
      for (const row of rows) row[0] = must(positions.get(row[0]), 'a key of the batch');
    }
    return rows;
  }
}

const compiled = new WeakMap<Query, Compiled[]>();

export function compileRead(query: Query, call: Call): Compiled {
  const variants = compiled.get(query) ?? [];
  for (const variant of variants) if (variant.crowd.fits(call)) return variant;
  const dialect = new PostgresDialect(call);
  const fresh = new Compiled(compileQuery(query, dialect).sql, dialect, query.batch !== undefined, query.table.name);
  compiled.set(query, [...variants, fresh]);
  return fresh;
}
