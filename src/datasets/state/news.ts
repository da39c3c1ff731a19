import { type Host, storeOf } from '../host.ts';
import type { State } from './state.ts';

/** A database store's version counts its writes. */
const UNWRITTEN = '0';

const rowsOf = (source: string): string => `rows ${source}`;
const tablesOf = (source: string): string => `tables ${source}`;

/** Tells other gateways of rows written and tables saved through this one. A write never waits for this. */
export class News {
  /** By source, its store's version when last announced. */
  readonly #announced = new Map<string, string>();
  /** By topic, how many announcements were this gateway's own, and how many were others'. */
  readonly #own = new Map<string, number>();
  readonly #heard = new Map<string, number>();

  constructor(
    readonly state: State,
    readonly host: Host,
  ) {}

  /** Changes when another gateway has written rows to the source. */
  heardOf(source: string): number {
    return this.#heard.get(rowsOf(source)) ?? 0;
  }

  announceTable(source: string): Promise<void> {
    return this.#announce(tablesOf(source));
  }

  async exchange(): Promise<void> {
    for (const [topic, count] of await this.state.announcements()) {
      const others = count - (this.#own.get(topic) ?? 0);
      if (others === (this.#heard.get(topic) ?? 0)) continue;
      this.#heard.set(topic, others);
      for (const source of this.host.sources()) if (topic === tablesOf(source.name)) void source.describe();
    }
    const lineage = this.host.lineage();
    const copied = [...lineage.datasets.values()].flatMap(({ live, table }) => (live ? [] : lineage.originsOf(table)));
    // Changed files are found by each gateway's own listing.
    const written = new Map(
      copied.filter(({ stored }) => stored.kind !== 'file').map((table) => [table.source, table]),
    );
    for (const [source, { stored }] of written) {
      const version = storeOf(this.host, source).version?.(stored) ?? UNWRITTEN;
      if (version === (this.#announced.get(source) ?? UNWRITTEN)) continue;
      await this.#announce(rowsOf(source));
      this.#announced.set(source, version);
    }
  }

  async #announce(topic: string): Promise<void> {
    await this.state.announce(topic);
    this.#own.set(topic, (this.#own.get(topic) ?? 0) + 1);
  }
}
