import type { Reading } from '../../../config/file-source.ts';
import { type CellRow, CellSplitter, type Punctuation } from './cells.ts';

const DELIMITERS = [',', ';', '\t', '|', '\x01'];
const ROWS_TRIED = 200;

export const isBlank = (cell: string | null | undefined): boolean => !cell || cell.trim() === '';

export const isEmptyRow = ({ cells }: CellRow): boolean => cells.every(isBlank);

export function mostCommon(numbers: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

export const firstRows = (head: string, isWhole: boolean, punctuation: Punctuation, line = 1): CellRow[] =>
  new CellSplitter(punctuation, line).push(head, isWhole).slice(0, ROWS_TRIED);

/** How well the rows agree on a width of two or more, from 0 to 1. Words in the first such row add a little. */
function score(all: readonly CellRow[]): number {
  const rows = all.filter((row) => !isEmptyRow(row));
  const width = mostCommon(rows.map(({ cells }) => cells.length).filter((length) => length > 1));
  const agreeing = rows.filter(({ cells, fault }) => cells.length === width && !fault);
  const [first] = agreeing;
  if (!first) return 0;
  const worded = first.cells.every((cell) => !/^[\s\d.,+-]+$/.test(cell ?? ''));
  // A single column of numbers with decimal commas, or of names with commas, has a header without the delimiter.
  if (first !== rows[0] && (!worded || agreeing.length < Math.max(2, (rows.length - rows.indexOf(first)) / 2)))
    return 0;
  return agreeing.length / rows.length + (worded ? 0.05 : 0) + Math.min(width, 100) / 10_000;
}

/** The punctuation under which the start of a file makes the most regular rows. `usual` is its extension's. */
export function detectPunctuation(head: string, isWhole: boolean, usual: string, reading: Reading): Punctuation {
  const quote = reading.quote === false ? '' : (reading.quote ?? '"');
  const delimiters = reading.delimiter ? [reading.delimiter] : [...new Set([usual, ...DELIMITERS])];
  const escapes = reading.escape ? [reading.escape] : quote && head.includes(`\\${quote}`) ? [quote, '\\'] : [quote];
  const candidates = delimiters
    .filter((delimiter, at) => at === 0 || head.includes(delimiter))
    .flatMap((delimiter): Punctuation[] => [
      ...escapes.map((escaper) => ({ delimiter, quote, escape: escaper, trim: false })),
      // Tab-separated text often has no quoting, and then a quote is only a character.
      ...(delimiter === '\t' && reading.quote === undefined ? [{ delimiter, quote: '', escape: '', trim: false }] : []),
    ]);
  const tried = candidates.map((punctuation) => {
    const rows = firstRows(head, isWhole, punctuation);
    const faults = rows.filter(({ fault }) => fault).length;
    const favour = (punctuation.delimiter === usual ? 0.02 : 0) - (punctuation.quote === quote ? 0 : 0.001);
    const regular = score(rows);
    return { punctuation, points: regular > 0 ? regular + favour : favour - faults };
  });
  const best = tried.reduce((a, b) => (b.points > a.points ? b : a));
  return best.punctuation;
}
