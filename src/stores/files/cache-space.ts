import type { Stats } from 'node:fs';
import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { SluiceError } from '../../base/errors.ts';
import { mapLimit, sum } from './concurrency.ts';

/** Other processes fill the same folder, so a count of it is trusted for only this long. */
const RECOUNT_MS = 2000;
/** Eviction frees this share beyond what is asked for, so that it is not needed for every file. */
const SLACK = 0.05;

/** What is in use leaves no room. */
export class CacheFull extends SluiceError {
  constructor(
    limit: number,
    /** Who has the room: nobody, since the need is more than the whole cache, or this process, or others too. */
    readonly holder: 'nobody' | 'self' | 'others',
  ) {
    const message = `The files in use need more than the ${limit} bytes of the disk cache. Ask for fewer columns or partitions, or raise limits.cacheBytes.`;
    super('limit-exceeded', message, { details: { limit: 'cacheBytes' } });
  }
}

/** A sparse file takes less than its length. */
export const bytesOnDisk = ({ size, blocks }: Stats): number => Math.min(size, blocks * 512);

async function filesIn(folder: string): Promise<{ path: string; stats: Stats }[]> {
  const names = await readdir(folder).catch(() => []);
  const found = await mapLimit(names, 8, async (name) => {
    const path = join(folder, name);
    const stats = await stat(path).catch(() => undefined);
    return stats ? [{ path, stats }] : [];
  });
  return found.flat();
}

/** Keeps the cache within its size, by evicting the entries that have gone longest unused. */
export class CacheSpace {
  /** Each frees room that is held for speed alone. */
  readonly relievers = new Set<() => Promise<void>>();
  #stored = 0;
  #reserved = 0;
  #isShared = false;
  #countedAt = Number.NEGATIVE_INFINITY;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    readonly limit: number,
    readonly entries: string,
    /** This process's own folder. Its siblings are those of other processes. */
    readonly scratch: string,
    readonly isHeld: (path: string) => boolean,
  ) {}

  get bytes(): number {
    return this.#stored + this.#reserved;
  }

  /** Makes room. The function that it gives ends the reservation, and says how much of it became an entry. */
  async reserve(bytes: number): Promise<(kept: number) => void> {
    if (bytes > this.limit) throw new CacheFull(this.limit, 'nobody');
    await this.#inTurn(async () => {
      const fits = () => this.bytes + bytes <= this.limit;
      const recent = performance.now() - this.#countedAt < RECOUNT_MS && bytes < this.limit * 0.01;
      if (!recent || !fits()) await this.#evict(this.limit - bytes);
      if (!fits()) await Promise.all([...this.relievers].map((relieve) => relieve()));
      if (!fits()) throw new CacheFull(this.limit, this.#isShared ? 'others' : 'self');
      this.#reserved += bytes;
    });
    return (kept) => {
      this.#reserved -= bytes;
      this.#stored += kept;
    };
  }

  /** Evicts all that is not in use. */
  clear(): Promise<void> {
    return this.#inTurn(() => this.#evict(0));
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }

  async #evict(most: number): Promise<void> {
    const before = this.#stored;
    const entries = await filesIn(this.entries);
    const others = (await filesIn(join(this.scratch, '..'))).filter(({ path }) => path !== this.scratch);
    const theirs = (await Promise.all(others.map(({ path }) => filesIn(path)))).flat();
    const counted = [...entries, ...theirs.filter(({ stats }) => stats.nlink === 1)];
    // What was added during the count may be counted twice, which errs on the safe side.
    this.#stored += sum(counted.map(({ stats }) => bytesOnDisk(stats))) - before;
    this.#countedAt = performance.now();
    this.#isShared = theirs.length > 0;
    if (this.bytes <= most) return;
    for (const { path } of entries.sort((a, b) => a.stats.mtimeMs - b.stats.mtimeMs)) {
      if (this.bytes <= most - this.limit * SLACK) return;
      const stats = await stat(path).catch(() => undefined);
      if (!stats || stats.nlink > 1 || this.isHeld(path)) continue;
      await rm(path, { force: true });
      this.#stored -= bytesOnDisk(stats);
    }
  }
}
