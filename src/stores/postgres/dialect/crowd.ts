import { type Operand, operandValue } from '../../../plan/query.ts';
import { itemsOf } from '../../../types/type.ts';
import type { Call } from '../../store.ts';

/** How many keys a match has: few enough to try each on every row, to look each up in an index, or neither. */
export type Size = 'few' | 'some' | 'many';

export const sizeOf = (count: number): Size => (count <= 8 ? 'few' : count <= 2000 ? 'some' : 'many');

/** The sizes that a statement was compiled for. It serves any call that has the same. */
export class Crowd {
  readonly #asked: { count: (call: Call) => number; size: Size }[] = [];
  #call: Call | undefined;

  constructor(call: Call) {
    this.#call = call;
  }

  of(operand: Operand): Size {
    return this.#ask(({ bindings }) => itemsOf(operandValue(operand, bindings)).length);
  }

  get keys(): Size {
    return this.#ask(({ keys }) => keys?.length ?? 0);
  }

  /** Lets go of the call, whose values must not live as long as the statement. */
  seal(): void {
    this.#call = undefined;
  }

  fits(call: Call): boolean {
    return this.#asked.every(({ count, size }) => sizeOf(count(call)) === size);
  }

  #ask(count: (call: Call) => number): Size {
    if (!this.#call) throw new Error('The statement is compiled already');
    const size = sizeOf(count(this.#call));
    this.#asked.push({ count, size });
    return size;
  }
}
