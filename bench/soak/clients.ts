import { deepStrictEqual } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { SignJWT } from 'jose';
import { ACCOUNTS, SECRET, VISITS_EACH } from './system.ts';

/** What an outage may give. `no answer` is a connection that was refused or cut. */
const PASSING = ['no answer', 'source-unavailable'];
const DATASETS_KEPT = 4;
const SAVE_EVERY = 25;

/** The load, and the record of what the gateway acknowledged. A wrong answer or an unforeseen error throws. */
export class Clients {
  outcomes = new Map();
  written = [];
  /** By name: true once its making was acknowledged, false once its drop was. One in doubt is left out. */
  datasets = new Map();
  saved = [];
  #entries = 0;
  #reads = 0;
  #made = 0;

  constructor(readonly url) {}

  /** The data, or nothing during an outage. */
  async ask(kind, query, variables?, token = SECRET) {
    const headers = { 'content-type': 'application/json', authorization: `Bearer ${token}` };
    const result = await fetch(this.url, { method: 'POST', headers, body: JSON.stringify({ query, variables }) })
      .then((response) => response.json())
      .catch(() => undefined);
    const code = result ? (result.errors?.[0].extensions.code ?? 'ok') : 'no answer';
    const counts = this.outcomes.get(kind) ?? Object.fromEntries(['ok', ...PASSING].map((name) => [name, 0]));
    this.outcomes.set(kind, counts);
    counts[code]++;
    if (code === 'ok') return result.data;
    if (!PASSING.includes(code)) throw new Error(`${query} gave ${JSON.stringify(result.errors)}`);
    await sleep(50);
  }

  /** Three rows and a counter, in one transaction. */
  async write() {
    const id = ++this.#entries;
    const query = `mutation ($id: Int!, $account: Int!) {
      insert_entry_one(object: {id: $id, account_id: $account, lines: {data: [{side: 1, amount: "0.10"}, {side: 2, amount: "-0.10"}]}}) { id }
      update_account_by_pk(pk_columns: {id: $account}, _inc: {entry_count: 1}) { id } }`;
    if (await this.ask('writes', query, { id, account: (id % ACCOUNTS) + 1 })) this.written.push(id);
  }

  async readBack() {
    const id = this.written.at(-1);
    if (id === undefined) return sleep(50);
    const query = 'query ($id: Int!) { entry_by_pk(id: $id) { lines(order_by: {side: asc}) { amount } } }';
    const data = await this.ask('reads', query, { id });
    if (data) deepStrictEqual(data, { entry_by_pk: { lines: [{ amount: '0.10' }, { amount: '-0.10' }] } });
  }

  /** Each has a token and a document of its own, so that the gateway's caches of both fill. */
  async readAsUser() {
    const turn = ++this.#reads;
    const account = (turn % ACCOUNTS) + 1;
    const token = await new SignJWT({ role: 'owner', account, turn })
      .setProtectedHeader({ alg: 'HS256' })
      .sign(Buffer.from(SECRET));
    const query = `query Q${turn} { account { id visits_aggregate { aggregate { count } } }
      visits(order_by: {id: asc}, limit: 1) { id account { id } } }`;
    const data = await this.ask('reads', query, {}, token);
    if (!data) return;
    deepStrictEqual(data, {
      account: [{ id: account, visits_aggregate: { aggregate: { count: VISITS_EACH } } }],
      visits: [{ id: account - 1, account: { id: account } }],
    });
  }

  /** Makes a dataset, now and then saves it as a table, and drops the oldest. */
  async changeDatasets() {
    const turn = ++this.#made;
    const name = `made_${turn}`;
    const [recipe, rows] = [
      [`filter_table(table: "visits", as: "${name}", where: {account_id: {_eq: 1}})`, VISITS_EACH],
      [`cast_table(table: "account", as: "${name}", columns: [{name: "entry_count", type: "String"}])`, ACCOUNTS],
    ][turn % 2];
    const change = (field) => this.ask('dataset changes', `mutation { done: ${field} }`);
    const made = await change(`${recipe} { row_count }`);
    if (made) {
      deepStrictEqual(made.done.row_count, String(rows));
      this.datasets.set(name, true);
      const table = `saved_${turn}`;
      const save = `save_dataset(table: "${name}", to: {source: "db", name: "${table}"}) { row_count }`;
      if (turn % SAVE_EVERY === 0 && (await change(save))) this.saved.push({ table, rows });
    }
    const kept = [...this.datasets].filter(([, exists]) => exists);
    for (const [oldest] of kept.slice(0, -DATASETS_KEPT)) {
      this.datasets.delete(oldest);
      if (await change(`drop_dataset(name: "${oldest}")`)) this.datasets.set(oldest, false);
    }
    await sleep(300);
  }
}
