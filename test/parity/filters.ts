import { JSON_KEYS, KINDS, LIKE_PATTERNS, REGEX_PATTERNS } from './kinds.ts';

export const sortable = (table) => table.columns.filter(({ kind }) => kind.ordered);

/** Writes random `where` arguments. Some operands become variables, which `variables` gathers. */
export class Filters {
  variables = [];

  constructor(readonly random) {}

  where(table, depth = 2) {
    const { random } = this;
    const inner = (target = table) => this.where(target, depth - 1);
    const deep = Math.min(depth, 1);
    return random.oneOf(
      [6, () => `{${random.some(table.columns, 1, 1).map(({ name, kind }) => `${name}: ${this.comparison(kind)}`)}}`],
      [0.7, () => this.#rowIn(table)],
      [deep, () => `{_and: [${random.times(0, 2, () => inner())}]}`],
      [deep * 1.5, () => `{_or: [${random.times(random.chance(0.1) ? 0 : 2, 3, () => inner())}]}`],
      [deep * 2, () => `{_not: ${inner()}}`],
      [table.relations.length && deep * 3, () => this.#related(random.pick(table.relations), inner)],
    );
  }

  comparison(kind) {
    if (this.random.chance(0.08)) return `{_is_null: ${this.random.chance(0.5)}}`;
    const operator = this.random.pick(kind.operators);
    return `{${operator}: ${this.#operand(kind, operator)}}`;
  }

  counting() {
    return this.comparison({ ...KINDS.int, values: [0, 1, 2, 3], strangers: [] });
  }

  #related({ name, kind, target }, inner) {
    const { random } = this;
    if (kind === 'object' || random.chance(0.6)) return `{${name}: ${inner(target)}}`;
    const filter = random.chance(0.4) ? `filter: ${inner(target)}` : '';
    const counted = random.chance(0.3)
      ? `arguments: [${random.pick(sortable(target)).name}], distinct: ${random.chance(0.5)}`
      : '';
    return `{${name}_aggregate: {count: {predicate: ${this.counting()} ${filter} ${counted}}}}`;
  }

  #rowIn(table) {
    const columns = this.random.some(sortable(table), 1, 2);
    const tuple = () => `{${columns.map(({ name, kind }) => `${name}: ${this.#value(kind)}`)}}`;
    return `{_row_in: [${this.random.times(0, 25, tuple)}]}`;
  }

  #operand(kind, operator) {
    const { random } = this;
    if (/^_(n?in|in_networks)$/.test(operator)) {
      return `[${random.times(0, random.chance(0.25) ? 30 : 3, () => this.#value(kind))}]`;
    }
    if (operator.endsWith('like')) return JSON.stringify(random.pick(LIKE_PATTERNS));
    if (operator.endsWith('regex')) return JSON.stringify(random.pick(REGEX_PATTERNS));
    if (operator === '_has_key') return JSON.stringify(random.pick(JSON_KEYS));
    if (operator.startsWith('_has_keys')) return JSON.stringify(random.some(JSON_KEYS, 0, 2));
    if (operator === '_family') return random.pick([4, 6]);
    if (!kind.scalar || kind.json || random.chance(0.7)) return this.#value(kind);
    const name = `v${this.variables.length}`;
    this.variables.push({ name, type: kind.scalar, value: this.#pick(kind) });
    return `$${name}`;
  }

  #pick(kind) {
    const all = [...kind.values, ...(kind.strangers ?? [])];
    // GraphQL has no way to send NaN or an infinity as a Float.
    return this.random.pick(kind.scalar === 'Float' ? all.filter(Number.isFinite) : all);
  }

  #value(kind) {
    const value = this.#pick(kind);
    if (kind.enum) return value;
    if (kind.json) return value.replace(/"(\w+)":/g, '$1:');
    return JSON.stringify(kind.item ? value.filter((item) => item !== null) : value);
  }
}
