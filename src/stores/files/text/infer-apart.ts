import { isNumeric } from '../../../types/type.ts';
import type { FoundColumn } from '../columns.ts';
import { isoDate } from './dates.ts';
import { type Guess, TEXT, textGuesses } from './guess.ts';
import { type Cells, type Inference, inferColumns, textsOf } from './infer.ts';
import { plainNumber } from './numbers.ts';

export interface GroupedCells extends Omit<Cells, 'values'> {
  readonly byDelimiter: ReadonlyMap<string, readonly unknown[]>;
}

interface Group {
  readonly values: readonly unknown[];
  readonly found: Guess;
}

/**
 * Files with different delimiters come from different programs or countries, so the `1,5` of one says nothing about the
 * `1.250` of another. Each delimiter gets its own styles, and a column the type that holds what all of them read.
 */
export function inferApart(
  columns: readonly GroupedCells[],
  delimiters: readonly string[],
  inference: Omit<Inference, 'delimiter'>,
): FoundColumn[] {
  const inferred = delimiters.map((delimiter) => {
    const cells = columns.map((column) => ({ ...column, values: column.byDelimiter.get(delimiter) ?? [] }));
    return { delimiter, cells, found: inferColumns(cells, { ...inference, delimiter }) };
  });
  return columns.map(({ name }, at) => {
    const groups = inferred.map(({ delimiter, cells, found }) => ({
      delimiter,
      values: cells[at]?.values ?? [],
      found: found[at] ?? TEXT,
    }));
    const first = groups[0]?.found ?? TEXT;
    const { type, scale } = groups.length > 1 ? common(groups, inference.given.dateOrder !== undefined) : first;
    const styles = Object.fromEntries(groups.map(({ delimiter, found }) => [delimiter, found.style ?? {}]));
    return { name, type, ...(scale !== undefined && { scale }), style: first.style ?? {}, styles };
  });
}

function common(all: readonly Group[], shortYears: boolean): Guess {
  const groups = all.map(({ values, found }) => ({ texts: textsOf(values), found }));
  if (groups.some(({ texts, found }) => texts.length > 0 && found.type.kind === 'String')) return TEXT;
  const standard = groups.flatMap(({ texts, found: { type, style } }) =>
    texts.map(
      (text) =>
        (isNumeric(type) ? plainNumber(text, style?.decimal ?? '.') : isoDate(text, style?.dateOrder, shortYears)) ??
        text,
    ),
  );
  return textGuesses(standard, { decimal: '.' }, false)[0] ?? TEXT;
}
