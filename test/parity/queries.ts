import { Filters, sortable } from './filters.ts';
import { KINDS } from './kinds.ts';

const DIRECTIONS = 'asc asc_nulls_first asc_nulls_last desc desc_nulls_first desc_nulls_last'.split(' ');
const SPREADS = 'stddev stddev_pop stddev_samp variance var_pop var_samp'.split(' ');

const names = (columns) => columns.map(({ name }) => name);

class Queries extends Filters {
  #aliases = 0;

  list(table) {
    return `${table.name}(${this.#arguments(table)}) ${this.#selection(table, 2)}`;
  }

  filtered(table) {
    return `${table.name}(where: ${this.where(table)}, order_by: {id: asc}) { id }`;
  }

  byKey(table) {
    return `${table.name}_by_pk(id: ${this.random.between(0, 14)}) ${this.#selection(table, 2)}`;
  }

  summary(table, field = table.name) {
    const nodes = this.#maybe(0.3, () => 'nodes { id }');
    return `${field}_aggregate(${this.#arguments(table)}) { aggregate ${this.#aggregates(table)} ${nodes} }`;
  }

  groups(table) {
    const { random } = this;
    const by = names(random.some(sortable(table), 1, 2));
    const term = () =>
      random.chance(0.4) ? `{key: {${random.pick(by)}: ${random.pick(DIRECTIONS)}}}` : this.#aggregateOrder(table);
    const having = this.#maybe(0.6, () => `having: ${this.#having(table)}`);
    const args = `by: [${by}] ${this.#filter(table)} ${having} order_by: [${random.times(0, 2, term)}] ${this.#page()}`;
    return `${table.name}_groups(${args}) { key { ${by} } aggregate ${this.#aggregates(table)} }`;
  }

  connection(table, backward) {
    const size = this.random.between(3, 9);
    const page = backward ? `last: ${size}, before: $cursor` : `first: ${size}, after: $cursor`;
    const info = `hasNextPage hasPreviousPage cursor: ${backward ? 'startCursor' : 'endCursor'}`;
    const args = `${this.#filter(table)} ${this.#order(table)} ${page}`;
    return `${table.name}_connection(${args}) { totalCount nodes ${this.#selection(table, 0)} pageInfo { ${info} } }`;
  }

  #maybe(probability, make) {
    return this.random.chance(probability) ? make() : '';
  }

  #filter(table) {
    return this.#maybe(0.4, () => `where: ${this.where(table)}`);
  }

  #page() {
    const count = (name, most) => `${name}: ${this.random.between(0, most)}`;
    return `${this.#maybe(0.4, () => count('limit', 6))} ${this.#maybe(0.2, () => count('offset', 2))}`;
  }

  /** There is always an order, so that the key settles ties and the answer is one list. */
  #arguments(table) {
    const distinct = this.#maybe(0.2, () => `distinct_on: [${names(this.random.some(sortable(table), 1, 2))}]`);
    return `${this.#filter(table)} ${this.#order(table)} ${distinct} ${this.#page()}`;
  }

  #order(table) {
    return `order_by: [${this.random.times(1, 3, () => this.#orderTerm(table, 2))}]`;
  }

  #orderTerm(table, depth) {
    const { random } = this;
    if (depth === 0 || table.relations.length === 0 || random.chance(0.75)) {
      return `{${random.pick(sortable(table)).name}: ${random.pick(DIRECTIONS)}}`;
    }
    const { name, kind, target } = random.pick(table.relations);
    return kind === 'object'
      ? `{${name}: ${this.#orderTerm(target, depth - 1)}}`
      : `{${name}_aggregate: ${this.#aggregateOrder(target)}}`;
  }

  /** The spread of floats is right only to rounding, so it is shown but never decides which rows come. */
  #aggregate(table, deciding) {
    const { random } = this;
    const numeric = table.columns.filter(({ kind }) => kind.numeric);
    return random.oneOf(
      [1, () => [random.pick(['min', 'max']), random.pick(sortable(table))]],
      [1, () => [random.pick(['sum', 'avg']), random.pick(numeric)]],
      [
        1,
        () => [random.pick(SPREADS), random.pick(numeric.filter(({ kind }) => !deciding || kind.scalar !== 'Float'))],
      ],
    );
  }

  #aggregateOrder(table) {
    const direction = this.random.pick(DIRECTIONS);
    if (this.random.chance(0.25)) return `{count: ${direction}}`;
    const [fn, { name }] = this.#aggregate(table, true);
    return `{${fn}: {${name}: ${direction}}}`;
  }

  #having(table) {
    if (this.random.chance(0.2)) return `{_not: ${this.#having(table)}}`;
    if (this.random.chance(0.25)) return `{count: ${this.counting()}}`;
    const [fn, { name, kind }] = this.#aggregate(table, true);
    return `{${fn}: {${name}: ${this.comparison(resultKind(fn, kind))}}}`;
  }

  #aggregates(table) {
    const { random } = this;
    const counted = `columns: [${names(random.some(sortable(table), 1, 2))}], distinct: ${random.chance(0.6)}`;
    const values = random.times(1, 4, () => {
      const [fn, { name }] = this.#aggregate(table, false);
      return `${fn} { ${name} }`;
    });
    return `{ count some: count(${counted}) ${values.join(' ')} }`;
  }

  #selection(table, depth) {
    const related = this.random.some(table.relations, 0, depth).map(({ name, kind, target }) => {
      const alias = `r${this.#aliases++}`;
      if (kind === 'object') return `${alias}: ${name} ${this.#selection(target, depth - 1)}`;
      if (this.random.chance(0.4)) return `${alias}: ${this.summary(target, name)}`;
      return `${alias}: ${name}(${this.#arguments(target)}) ${this.#selection(target, depth - 1)}`;
    });
    return `{ id ${names(this.random.some(table.columns, 0, 4)).join(' ')} ${related.join(' ')} }`;
  }
}

function resultKind(fn, kind) {
  if (fn === 'min' || fn === 'max') return kind;
  if (kind.scalar === 'Int') return fn === 'sum' ? KINDS.big : KINDS.float;
  return kind.scalar === 'BigInt' ? { ...kind, scalar: 'Decimal' } : kind;
}

/** A read of one root field, called `answer`. A connection takes `$cursor`, and `walk` says which way it goes. */
export function randomQuery(random, model) {
  const queries = new Queries(random);
  const table = random.pick(model);
  const walk = random.chance(0.12) ? random.pick(['forward', 'backward']) : undefined;
  const field = walk
    ? queries.connection(table, walk === 'backward')
    : random.oneOf(
        [8, () => queries.filtered(table)],
        [5, () => queries.list(table)],
        [0.5, () => queries.byKey(table)],
        [2, () => queries.summary(table)],
        [3, () => queries.groups(table)],
      );
  const declared = [
    ...queries.variables.map(({ name, type }) => `$${name}: ${type}!`),
    ...(walk ? ['$cursor: String'] : []),
  ];
  return {
    query: `query ${declared.length > 0 ? `(${declared})` : ''} { answer: ${field} }`,
    variables: Object.fromEntries(queries.variables.map(({ name, value }) => [name, value])),
    walk,
  };
}
