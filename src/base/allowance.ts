import type { Deadline } from './deadline.ts';
import { limitExceeded } from './errors.ts';

/** Small requests are bounded by their number, and so pass however large the others are. */
const FREE_BYTES = 256 * 1024;

/** The heap is the process's, so all of its gateways draw on one sum. */
let spentByAll = 0;

/**
 * What one request takes of the heap, by estimate. Work is charged before it is done, or as its rows arrive, since a
 * full heap would end the process and every other request with it.
 */
export class Allowance {
  /** Whether it was refused only because of what other requests hold. */
  crowdedOut = false;
  #spent = -FREE_BYTES;

  constructor(
    readonly limit: number,
    readonly deadline: Deadline,
  ) {}

  /** Past the limit, this cancels the request, and says so with false. */
  take(bytes: number): boolean {
    if (this.deadline.reason) return false;
    const held = Math.max(this.#spent, 0);
    this.#spent += bytes;
    if (this.#spent <= 0) return true;
    spentByAll += this.#spent - held;
    if (spentByAll <= this.limit) return true;
    this.crowdedOut = this.#spent <= this.limit;
    const message = this.crowdedOut
      ? 'The gateway is busy with other large requests. Try again shortly'
      : `The request and its answer would take more than ${this.limit} bytes of memory. Send less, select fewer rows or fields`;
    this.release();
    this.deadline.cancel(limitExceeded('requestMemoryBytes', message));
    return false;
  }

  spend(bytes: number): void {
    if (!this.take(bytes)) this.deadline.check();
  }

  /** Whoever made the allowance calls this when the request is over. */
  release(): void {
    spentByAll -= Math.max(this.#spent, 0);
    this.#spent = Number.NEGATIVE_INFINITY;
  }
}

export const ROW_BYTES = 48;
export const CELL_BYTES = 24;

/** Of a store's value, row or rows. */
export function weightOf(value: unknown): number {
  if (typeof value === 'string') return CELL_BYTES + value.length;
  if (!Array.isArray(value)) return CELL_BYTES;
  let sum = ROW_BYTES;
  for (const item of value) sum += weightOf(item);
  return sum;
}
