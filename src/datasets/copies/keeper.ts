import type { Deadline } from '../../base/deadline.ts';
import { SluiceError } from '../../base/errors.ts';
import type { Copy } from './copy.ts';

/** What a request may be answered from. */
export interface Wish {
  /** When it first asked for any copy. */
  readonly asked: number;
  readonly stamp: string;
}

/** One begun after the request asked will always do, so that steady writes cannot keep it waiting. */
const satisfies = ({ begun, vintage }: Copy, { asked, stamp }: Wish): boolean =>
  begun >= asked || (vintage.stamp === stamp && vintage.expires > asked);

/** Keeps the latest copy of one dataset. One is made at a time, however many ask. */
export class Keeper {
  /** Why the last copy failed, until one succeeds. */
  error: SluiceError | undefined;
  /** Filled, or being filled. */
  latest: Copy | undefined;
  waiting = 0;
  usedAt = performance.now();

  /** The copy that a request would get, unless it takes a new one. */
  fitting(wish: Wish): Copy | undefined {
    return this.latest && satisfies(this.latest, wish) ? this.latest : undefined;
  }

  /** A filled copy, which the caller has to release. A failure is not remembered. */
  async acquire(wish: Wish, deadline: Deadline, begin: () => Copy): Promise<Copy> {
    this.waiting++;
    try {
      while (this.latest && !this.latest.filled && !this.fitting(wish)) {
        const { ready } = this.latest;
        await deadline.slow(() => deadline.race(Promise.allSettled([ready])));
      }
      const copy = this.fitting(wish) ?? this.#adopt(begin());
      copy.hold();
      try {
        if (!copy.filled) await deadline.slow(() => deadline.race(copy.ready));
        return copy;
      } catch (error) {
        copy.release();
        throw error;
      }
    } finally {
      this.waiting--;
      this.usedAt = performance.now();
    }
  }

  clear(): void {
    this.latest?.release();
    this.latest = undefined;
  }

  #adopt(copy: Copy): Copy {
    this.clear();
    this.latest = copy;
    copy.ready.then(
      () => {
        this.error = undefined;
      },
      (error) => {
        if (error instanceof SluiceError) this.error = error;
        if (this.latest === copy) this.clear();
      },
    );
    return copy;
  }
}
