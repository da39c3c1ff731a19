import { KINDS, MOODS } from './kinds.ts';

const NAMES = ['ant', 'bee', 'cow', 'doe'];

/** Kinds that relations join on, in pairs: this table's, then the target's. */
const JOINS = [
  ['int', 'int'],
  ['text', 'text'],
  ['day', 'day'],
  ['address', 'address'],
  ['int', 'big'],
  ['money', 'int'],
  ['money', 'rate'],
  ['full', 'share'],
  ['free', 'money'],
  ['wide', 'free'],
  ['free', 'free'],
  ['uuid', 'uuid'],
  ['instant', 'instant'],
  ['mood', 'mood'],
];

const quoted = (text) => `'${String(text).replaceAll("'", "''")}'`;

function literal(kind, value) {
  if (value === null) return 'null';
  if (kind.item) return `array[${value.map((item) => literal(kind.item, item))}]::${kind.sql}`;
  if (kind.scalar === 'Bytes') return `decode('${value}', 'base64')`;
  const [, year, rest] = /^-(\d{4})(-.*)/.exec(value) ?? [];
  return quoted(year ? `${String(Number(year) + 1).padStart(4, '0')}${rest} BC` : value);
}

function randomRows(random, columns, count) {
  const cells = columns.map(({ name, kind }) => {
    if (name === 'id') return (row) => row + 1;
    if (name === 'parent_id') return () => (random.chance(0.15) ? null : random.between(0, count / 2));
    const values = random.chance(0.3) ? random.some(kind.values, 2, 4) : kind.values;
    const nulls = random.pick([0, 0.15, 0.15, 0.5]);
    return (row) => (row === 0 && kind.always) || (random.chance(nulls) ? null : random.pick(values));
  });
  return random.some(
    Array.from({ length: count }, (_, row) => cells.map((cell) => cell(row))),
    count,
    count,
  );
}

function randomRelations(random, table, target) {
  const relation = (name, kind, columns, more = {}) => ({
    table,
    name,
    target,
    kind,
    columns,
    reverse: `${name}_of`,
    ...more,
  });
  const joined = (count) => Object.fromEntries(random.some(JOINS, count, count).map(([a, b]) => [`c_${a}`, `c_${b}`]));
  const network = [{ c_address: 'c_address' }, { match: 'in_network' }];
  return [
    relation('parent', 'object', { parent_id: 'id' }),
    relation('peer', 'object', joined(1)),
    relation('peers', 'array', joined(random.pick([1, 1, 2]))),
    relation('net', 'object', ...network),
    relation('nets', 'array', ...network),
  ];
}

/**
 * A fixture for `serve`: tables with a column of each kind, each related to the next in several ways.
 * `model` describes them to `randomQuery`.
 */
export function randomFixture(random, { kinds = KINDS, rows = 24 } = {}) {
  const columns = [
    { name: 'id', kind: { ...KINDS.int, values: [1, 2, 3, 5, 8, 13, 21] } },
    { name: 'parent_id', kind: KINDS.int },
    ...Object.entries(kinds).map(([name, kind]) => ({ name: `c_${name}`, kind })),
  ];
  const has = (name) => columns.some((column) => column.name === name);
  const relations = NAMES.flatMap((name, index) =>
    randomRelations(random, name, NAMES[(index + 1) % NAMES.length]),
  ).filter((relation) => Object.entries(relation.columns).flat().every(has));
  const statements = NAMES.map((name) => {
    const tuples = randomRows(random, columns, random.between(rows / 2, rows)).map(
      (row) => `(${row.map((value, index) => literal(columns[index].kind, value))})`,
    );
    const definitions = columns.map((column) => `${column.name} ${column.kind.sql}`);
    return `create table ${name} (${definitions}, primary key (id)); insert into ${name} values ${tuples};`;
  });
  const model = NAMES.map((name) => ({ name, columns, relations: [] }));
  const named = (name) => model.find((table) => table.name === name);
  for (const { table, name, target, kind, reverse } of relations) {
    named(table).relations.push({ name, kind, target: named(target) });
    named(target).relations.push({ name: reverse, kind: 'array', target: named(table) });
  }
  return {
    sql: `create type mood as enum (${MOODS.map(quoted)}); ${statements.join('\n')}`,
    tables: Object.fromEntries(NAMES.map((name) => [name, { key: ['id'] }])),
    relations,
    model,
  };
}
