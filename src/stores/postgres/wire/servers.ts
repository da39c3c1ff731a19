import pg from 'pg';
import { type Deadline, withDeadline } from '../../../base/deadline.ts';
import { SluiceError } from '../../../base/errors.ts';
import type { PostgresSource } from '../../../config/postgres-source.ts';
import type { StoreContext } from '../../context.ts';
import { Connection } from './connection.ts';
import { ConnectionLost } from './exchange.ts';
import { Pool } from './pool.ts';

const PROBE_SECONDS = 2;

interface Replica {
  readonly pool: Pool;
  /** Counted from 0, as in the configuration. Logs give it in place of the URL. */
  readonly index: number;
  /** Set while it is passed over. */
  probe?: NodeJS.Timeout | undefined;
}

/** A source's primary and its replicas. */
export class Servers {
  readonly primary: Pool;
  /** Makes another pool on the primary, for work that waits on the first and so must not take from it. */
  readonly apart: () => Pool;
  readonly #replicas: readonly Replica[];
  #turn = 0;
  #closed = false;

  constructor(
    source: PostgresSource,
    readonly context: StoreContext,
  ) {
    const settings = { source: context.name, log: context.log, preparedStatements: source.preparedStatements };
    const poolOf = (url: string) =>
      new Pool(() => Connection.open(url, settings, context.config.limits.timeoutSeconds), source.poolSize);
    this.primary = poolOf(source.url);
    this.apart = () => poolOf(source.url);
    this.#replicas = source.replicas.map((url, index) => ({ pool: poolOf(url), index }));
  }

  get pools(): Pool[] {
    return [this.primary, ...this.#replicas.map(({ pool }) => pool)];
  }

  /** Runs a read on the next replica that answers, or else on the primary. */
  reading<T>(work: (pool: Pool) => Promise<T>): Promise<T> {
    return this.#replicas.length === 0 ? work(this.primary) : this.#inTurn(work);
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const { probe } of this.#replicas) clearTimeout(probe);
    await Promise.all(this.pools.map((pool) => pool.close()));
  }

  async #inTurn<T>(work: (pool: Pool) => Promise<T>): Promise<T> {
    const live = this.#replicas.filter(({ probe }) => !probe);
    const first = this.#turn++ % live.length;
    for (const replica of [...live.slice(first), ...live.slice(0, first)]) {
      try {
        return await work(replica.pool);
      } catch (error) {
        if (isOutage(error)) this.#passOver(replica, error);
        else if (!isBehind(error)) {
          // A replica that has gone silent looks like a slow statement, until it is asked for nothing at all.
          if (error instanceof SluiceError && error.code === 'timeout') {
            probeOnce(replica).catch((silence) => this.#passOver(replica, silence));
          }
          throw error;
        }
      }
    }
    return work(this.primary);
  }

  #passOver(replica: Replica, error: Error): void {
    if (replica.probe) return;
    const { log, name } = this.context;
    const fields = { source: name, replica: replica.index };
    log.warn({ ...fields, reason: error.message }, 'Passing over a replica until it answers');
    const later = () => {
      if (!this.#closed) replica.probe = setTimeout(probe, PROBE_SECONDS * 1000).unref();
    };
    const probe = () =>
      probeOnce(replica).then(() => {
        replica.probe = undefined;
        log.info(fields, 'A replica answers again');
      }, later);
    later();
  }
}

export async function ping(pool: Pool, deadline: Deadline): Promise<void> {
  const [connection] = await pool.start(deadline, (each) => each.run({ text: 'SELECT' }, deadline));
  pool.release(connection);
}

const probeOnce = ({ pool }: Replica) => withDeadline(PROBE_SECONDS, (deadline) => ping(pool, deadline));

const isOutage = (error: unknown): error is Error =>
  error instanceof ConnectionLost || (error instanceof SluiceError && error.code === 'source-unavailable');

/** A conflict with recovery, or a table or column that has not reached the replica yet. */
const isBehind = (error: unknown): boolean =>
  error instanceof pg.DatabaseError && ['40001', '42P01', '42703'].includes(error.code ?? '');
