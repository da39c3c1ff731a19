import { type Deadline, withDeadline } from '../../../base/deadline.ts';
import { SluiceError } from '../../../base/errors.ts';
import type { Connection } from './connection.ts';
import { ConnectionLost } from './exchange.ts';
import type { Pool } from './pool.ts';

const ROLLBACK_SECONDS = 5;

/** Picks the server for a transaction, and may pick another if `work` fails. */
export type Choose = <T>(work: (pool: Pool) => Promise<T>) => Promise<T>;

/** A transaction that takes its connection when first used. Its statements queue, and none runs after a failure. */
export class Transaction {
  #held: { pool: Pool; connection: Connection } | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(
    readonly choose: Choose,
    readonly command: string,
    readonly deadline: Deadline,
  ) {}

  use<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const result = this.#last.then(async () => work(this.#held?.connection ?? (await this.#begin())));
    this.#last = result;
    return result;
  }

  /** Fails with the first error of any statement, even one that its caller let pass. */
  async commit(): Promise<void> {
    await this.#last;
    this.deadline.check();
    const held = this.#held;
    if (!held) return;
    if (!held.connection.usable) throw new ConnectionLost(undefined);
    try {
      await held.connection.end('COMMIT', this.deadline);
    } catch (cause) {
      if (held.connection.usable) throw cause;
      const code = cause instanceof SluiceError ? cause.code : 'source-unavailable';
      const message = `Source "${held.connection.settings.source}" did not answer the commit, so the writes may or may not have been kept. Check before repeating them.`;
      throw new SluiceError(code, message, { cause });
    }
  }

  /** Rolls back whatever was not committed, and gives the connection back. It never fails. */
  async finish(): Promise<void> {
    await this.#last.catch(() => {});
    const held = this.#held;
    this.#held = undefined;
    this.#last = Promise.reject(this.deadline.reason ?? new Error('The transaction has ended'));
    this.#last.catch(() => {});
    if (!held) return;
    const { pool, connection } = held;
    if (connection.usable && !connection.reusable) {
      await withDeadline(ROLLBACK_SECONDS, (deadline) => connection.end('ROLLBACK', deadline)).catch(() => {});
    }
    pool.release(connection);
  }

  #begin(): Promise<Connection> {
    return this.choose(async (pool) => {
      const [connection] = await pool.start(this.deadline, (each) => each.begin(this.command, this.deadline));
      this.#held = { pool, connection };
      return connection;
    });
  }
}
