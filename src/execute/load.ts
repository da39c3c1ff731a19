import DataLoader from 'dataloader';
import { SluiceError } from '../base/errors.ts';
import { must } from '../base/must.ts';
import type { Table } from '../catalog/table.ts';
import { tupleConverter, tupleId } from '../plan/convert.ts';
import type { Bindings, Tuples } from '../plan/query.ts';
import type { Shape, Step } from '../plan/shape.ts';
import type { Row } from '../types/type.ts';
import { fetchRows } from './localize.ts';
import { responseWeight } from './response-weight.ts';
import type { Session } from './session.ts';

/** What is fetched for one root field, before any of it is shaped. */
export interface Loaded {
  readonly session: Session;
  readonly bindings: Bindings;
  /** A step's rows by its parents' keys, or why there are none. A root step's key is `undefined`. */
  readonly steps: Map<Step, ReadonlyMap<unknown, readonly Row[]> | SluiceError>;
  /** The rows of `rows` and `end` shapes. */
  readonly rows: readonly Row[];
  readonly overflow: boolean;
}

type List = Extract<Shape, { kind: 'rows' | 'end' }>;

/** What lies directly on a row's shape, with no statement between. */
interface Layout {
  readonly steps: Step[];
  readonly lists: List[];
  readonly presences: number[];
}

const layouts = new WeakMap<Shape, Layout>();

function layoutOf(root: Shape): Layout {
  const cached = layouts.get(root);
  if (cached) return cached;
  const layout: Layout = { steps: [], lists: [], presences: [] };
  const visit = (shape: Shape): void => {
    if (shape.kind === 'step') layout.steps.push(shape);
    else if (shape.kind === 'more') layout.steps.push(...shape.probes);
    else if (shape.kind === 'guard') visit(shape.inner);
    else if (shape.kind === 'rows' || shape.kind === 'end') layout.lists.push(shape);
    else if (shape.kind === 'object') {
      if (shape.presence !== undefined) layout.presences.push(shape.presence);
      for (const entry of shape.entries) visit(entry.shape);
    }
  };
  visit(root);
  layouts.set(root, layout);
  return layout;
}

/** How often each row will appear in the response. Undefined when each appears once. */
type Weights = readonly number[] | undefined;

/** Runs every step under a shape: one statement for each, however many rows there are. */
export function loadBelow(
  shape: Shape,
  rows: readonly Row[],
  weights: Weights,
  loaded: Loaded,
): Promise<unknown> | undefined {
  const { steps, lists, presences } = layoutOf(shape);
  for (const presence of presences) {
    loaded.session.count(
      rows.reduce((sum, row, index) => sum + (row[presence] === null ? 0 : (weights?.[index] ?? 1)), 0),
    );
  }
  loaded.session.allowance?.spend(responseWeight(shape, rows, weights));
  if (steps.length + lists.length === 0) return undefined;
  const work = steps.map((step) =>
    (step.key ? loadBatch(step, rows, weights, loaded) : loadRoot(step, loaded)).catch(keep(step, loaded)),
  );
  for (const list of lists) work.push(loadList(list, loaded).catch(keep(undefined, loaded)));
  return work.length === 1 ? work[0] : Promise.all(work);
}

/** Failures are kept, not thrown, so that no statement is still running when the request and its transaction end. */
const keep = (step: Step | undefined, loaded: Loaded) => (error: unknown) => {
  const ownFault = error instanceof SluiceError && error.code !== 'timeout' && error.code !== 'limit-exceeded';
  if (step && ownFault) loaded.steps.set(step, error);
  else loaded.session.failure ??= error;
};

async function loadList(list: List, loaded: Loaded): Promise<void> {
  const { rows, session } = loaded;
  if (list.kind === 'rows') session.count(rows.length);
  const shown = list.kind === 'rows' ? rows : list.at === 0 ? rows.slice(0, 1) : rows.slice(-1);
  await loadBelow(list.item, shown, undefined, loaded);
}

async function loadRoot(step: Step, loaded: Loaded): Promise<void> {
  const rows = await fetchRows(step.query, loaded.bindings, loaded.session);
  if (step.take === 'one' && rows.length > 1) throw repeatedKey(step.query.table);
  loaded.steps.set(step, new Map<unknown, Row[]>().set(undefined, rows));
  if (step.item.kind === 'object') loaded.session.count(rows.length);
  const below = loadBelow(step.item, rows, undefined, loaded);
  if (below) await below;
}

async function loadBatch(step: Step, parents: readonly Row[], weights: Weights, loaded: Loaded): Promise<void> {
  const uses = keyUses(must(step.key, 'a key').indexes, parents, weights);
  const found = await fetchRelated(step, [...uses.values()], loaded);
  const byKey = new Map<unknown, readonly Row[]>();
  const rows: Row[] = [];
  const rowWeights: number[] = [];
  let objects = 0;
  for (const [id, { weight }] of uses) {
    const related = must(found[byKey.size], 'an answer for each key');
    if (step.take === 'one' && related.length > 1) throw repeatedKey(step.query.table);
    byKey.set(id, related);
    objects += related.length * weight;
    for (const row of related) {
      rows.push(row);
      rowWeights.push(weight);
    }
  }
  loaded.steps.set(step, byKey);
  loaded.session.count(objects);
  await loadBelow(step.item, rows, rowWeights, loaded);
}

export function repeatedKey(table: Table): SluiceError {
  const key = table.key.map((column) => column.name).join(', ');
  const message = `Table "${table.name}" has several rows with one value of its key (${key}). Remove them, or declare a key that is unique.`;
  return new SluiceError('schema-mismatch', message);
}

/** Reads a parent row's key in the form that `Loaded.steps` holds it. */
export function keyReader(indexes: readonly number[]): (row: Row) => unknown {
  const [only] = indexes;
  if (only !== undefined && indexes.length === 1) return (row) => row[only];
  return (row) => {
    const tuple = indexes.map((index) => row[index] ?? null);
    return tuple.includes(null) ? null : tupleId(tuple);
  };
}

function keyUses(indexes: readonly number[], parents: readonly Row[], weights: Weights) {
  const keyOf = keyReader(indexes);
  const uses = new Map<unknown, { tuple: Row; weight: number }>();
  parents.forEach((row, position) => {
    const id = keyOf(row);
    if (id === null) return;
    const weight = weights?.[position] ?? 1;
    const use = uses.get(id);
    if (use) use.weight += weight;
    else uses.set(id, { tuple: indexes.map((index) => row[index] ?? null), weight });
  });
  return uses;
}

const NO_ROWS: readonly Row[] = [];
const converters = new WeakMap<Step, ReturnType<typeof tupleConverter>>();

function converterOf(step: Step) {
  const from = must(step.key, 'a key').columns.map((column) => column.type);
  const convert = tupleConverter(from, must(step.query.batch, 'a batch').columns);
  converters.set(step, convert);
  return convert;
}

/** The loader lives for one step of one request, so no batch can mix two callers. */
function fetchRelated(
  step: Step,
  uses: readonly { tuple: Row }[],
  { bindings, session }: Loaded,
): Promise<(readonly Row[])[]> {
  const convert = converters.get(step) ?? converterOf(step);
  const batch = async (keys: Tuples) => {
    const rows = await fetchRows(step.query, bindings, session, keys);
    if (rows.length === step.query.cap) session.count(rows.length);
    const groups = keys.map((): Row[] => []);
    for (const row of rows) groups[Number(row[0])]?.push(row);
    return groups;
  };
  const loader = new DataLoader<Row, readonly Row[], unknown>(batch, { cacheKeyFn: tupleId });
  return Promise.all(
    uses.map(({ tuple }) => {
      const key = convert(tuple);
      return key ? loader.load(key) : NO_ROWS;
    }),
  );
}
