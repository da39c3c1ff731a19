import { randomUUID } from 'node:crypto';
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
  /** By topic: the last mark known, and how many marks were others'. */
  readonly #marks = new Map<string, string>();
  readonly #heard = new Map<string, number>();

  constructor(
    readonly state: State,
    readonly host: Host,
  ) {}

  /** Grows when another gateway has written rows to the source. */
  heardOf(source: string): number {
    return this.#heard.get(rowsOf(source)) ?? 0;
  }

  announceTable(source: string): Promise<void> {
    return this.#announce(tablesOf(source));
  }

  async exchange(): Promise<void> {
    for (const [topic, mark] of await this.state.announcements()) {
      if (mark === this.#marks.get(topic)) continue;
      this.#marks.set(topic, mark);
      this.#heard.set(topic, (this.#heard.get(topic) ?? 0) + 1);
      for (const source of this.host.sources()) if (topic === tablesOf(source.name)) void source.describe();
    }
    const lineage = this.host.lineage();
    const copied = [...lineage.datasets.values()].flatMap(({ live, table }) => (live ? [] : lineage.originsOf(table)));
    // Changed files are found by each gateway's own listing.
    const written = new Map(copied.filter(({ stored }) => stored.kind !== 'file').map((table) => [table.source, table]));
    for (const [source, { stored }] of written) {
      const version = storeOf(this.host, source).version?.(stored) ?? UNWRITTEN;
      if (version === (this.#announced.get(source) ?? UNWRITTEN)) continue;
      await this.#announce(rowsOf(source));
      this.#announced.set(source, version);
    }
  }

  /** A gateway hears its own marks too: one of them may have replaced another's that it had not yet read. */
  #announce(topic: string): Promise<void> {
    return this.state.announce(topic, randomUUID());
  }
}
