import type { Presentation, Shape } from '../plan/shape.ts';
import type { Row, Value } from '../types/type.ts';

/** A response's text is held in pieces and then whole, and a character may take two bytes. */
export const TEXT_BYTES = 3;
/** JSON and geometries become objects of their own wherever they appear. */
const PARSED_BYTES = 16;
const OBJECT_BYTES = 32;
/** A field's place in its object, its punctuation, and a short value. */
export const fieldWeight = (alias: string): number => 8 + TEXT_BYTES * (alias.length + 10);

/** What one row adds to the response, leaving out the rows of the steps below it. */
interface Weight {
  fixed: number;
  /** By the index of a cell: bytes for each of its characters, and for each item within it. */
  readonly cells: { readonly index: number; character: number; item: number }[];
}

const weights = new WeakMap<Shape, Weight>();

function weightOf(root: Shape): Weight {
  const cached = weights.get(root);
  if (cached) return cached;
  const weight: Weight = { fixed: 0, cells: [] };
  const addCell = (index: number, character: number, item = 0) => {
    const cell = weight.cells.find((each) => each.index === index);
    if (!cell) weight.cells.push({ index, character, item });
    else Object.assign(cell, { character: cell.character + character, item: cell.item + item });
  };
  const addValue = (index: number, { type, fields }: Presentation) => {
    if (type.kind === 'Int' || type.kind === 'Float' || type.kind === 'Boolean') return;
    const inner = fields && weightOf(fields);
    const own = type.kind === 'JSON' || type.kind === 'Geometry' ? PARSED_BYTES : TEXT_BYTES;
    const character = Math.max(own, ...(inner?.cells.map((cell) => cell.character) ?? []));
    addCell(index, character, inner?.fixed ?? OBJECT_BYTES);
  };
  const visit = (shape: Shape): void => {
    if (shape.kind === 'value') addValue(shape.index, shape);
    else if (shape.kind === 'constant') weight.fixed += TEXT_BYTES * String(shape.value).length;
    else if (shape.kind === 'guard') visit(shape.inner);
    else if (shape.kind === 'step' && shape.otherwise) weight.fixed += weightOf(shape.item).fixed;
    else if (shape.kind === 'computed' || shape.kind === 'cursor') {
      for (const index of shape.indexes) addCell(index, 2 * TEXT_BYTES);
    } else if (shape.kind === 'object') {
      weight.fixed += OBJECT_BYTES;
      for (const entry of shape.entries) {
        weight.fixed += fieldWeight(entry.alias);
        visit(entry.shape);
      }
    }
  };
  visit(root);
  weights.set(root, weight);
  return weight;
}

function cellWeight(value: Value | undefined, cell: Weight['cells'][number]): number {
  if (typeof value === 'string') return value.length * cell.character;
  if (typeof value !== 'object' || value === null) return 0;
  return value.reduce((sum: number, each) => sum + OBJECT_BYTES + cellWeight(each, cell), cell.item);
}

/** The memory that these rows will take in the response, where each appears as often as `copies` says. */
export function responseWeight(shape: Shape, rows: readonly Row[], copies: readonly number[] | undefined): number {
  const { fixed, cells } = weightOf(shape);
  let sum = 0;
  let position = 0;
  for (const row of rows) {
    let own = fixed;
    for (const cell of cells) own += cellWeight(row[cell.index], cell);
    sum += copies ? own * (copies[position++] ?? 1) : own;
  }
  return sum;
}
