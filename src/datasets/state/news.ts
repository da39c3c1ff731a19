import { randomUUID } from 'node:crypto';
import { type Stores, storeOf } from '../host.ts';
import type { Lineage } from '../lineage.ts';
import type { State } from './state.ts';

/** Lets a write through one gateway renew the copies that the others hold. The write itself never waits for this. */
export class WriteNews {
  /** By source: its store's version when last announced, the last mark known, and how many marks were others'. */
  readonly #announced = new Map<string, string | undefined>();
  readonly #marks = new Map<string, string>();
  readonly #heard = new Map<string, number>();

  constructor(
    readonly state: State,
    readonly host: Stores,
  ) {}

  /** Grows when another gateway has written to the source. */
  heardOf(source: string): number {
    return this.#heard.get(source) ?? 0;
  }

  async exchange(lineage: Lineage): Promise<void> {
    const copied = [...lineage.datasets.values()].flatMap(({ live, table }) => (live ? [] : lineage.originsOf(table)));
    // Changed files are found by each gateway's own listing.
    const written = new Map(
      copied.filter(({ stored }) => stored.kind !== 'file').map((table) => [table.source, table]),
    );
    if (written.size === 0) return;
    const marks = await this.state.writes();
    for (const [source, { stored }] of written) {
      const mark = marks.get(source);
      if (mark !== undefined && mark !== this.#marks.get(source)) {
        this.#marks.set(source, mark);
        this.#heard.set(source, this.heardOf(source) + 1);
      }
      const version = storeOf(this.host, source).version?.(stored) ?? UNWRITTEN;
      if (version === (this.#announced.get(source) ?? UNWRITTEN)) continue;
      const own = randomUUID();
      await this.state.announceWrite(source, own);
      this.#marks.set(source, own);
      this.#announced.set(source, version);
    }
  }
}

/** A database store's version counts its writes. */
const UNWRITTEN = '0';
