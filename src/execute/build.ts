import { SluiceError } from '../base/errors.ts';
import { must } from '../base/must.ts';
import { printCursor } from '../plan/cursor.ts';
import type { ObjectShape, Shape, Step } from '../plan/shape.ts';
import type { Row } from '../types/type.ts';
import { parseInput, presenter } from '../types/values.ts';
import { keyReader, type Loaded } from './load.ts';
import { changed, compilePresenter, type Faults } from './present.ts';

export interface Building extends Loaded {
  readonly faults: Faults;
}

/** Makes one value of the response from a row. */
export type Build = (row: Row, building: Building) => unknown;

export function compileShape(shape: Shape): Build {
  switch (shape.kind) {
    case 'constant':
      return () => shape.value;
    case 'value':
      return compileValue(shape);
    case 'count':
      return (row) => Number(row[shape.index]);
    case 'computed':
      return compileComputed(shape);
    case 'object':
      return compileObject(shape);
    case 'step':
      return compileStep(shape);
    case 'guard':
      return compileGuard(compileShape(shape.inner));
    case 'rows': {
      const item = compileShape(shape.item);
      return (_, building) => building.rows.map((row) => item(row, building));
    }
    case 'end': {
      const item = compileShape(shape.item);
      return (_, building) => {
        const row = building.rows.at(shape.at);
        return row ? item(row, building) : null;
      };
    }
    case 'cursor':
      return (row) =>
        printCursor(
          shape.order,
          shape.types,
          shape.indexes.map((index) => row[index] ?? null),
        );
    case 'more': {
      const probes = shape.probes.map(compileStep);
      return (row, building) => (shape.overflow && building.overflow) || probes.some((probe) => probe(row, building));
    }
  }
}

function compileValue(shape: Extract<Shape, { kind: 'value' }>): Build {
  const { index, label } = shape;
  const present = compilePresenter<Building>(shape, compileObject);
  const absent = shape.nullable ? () => null : () => changed(`"${label}" holds a null, which it could not`);
  if (!present) return (row) => row[index] ?? absent();
  return (row, building) => {
    const value = row[index] ?? null;
    return value === null ? absent() : present(value, building);
  };
}

function compileComputed(shape: Extract<Shape, { kind: 'computed' }>): Build {
  const { field, indexes, label } = shape;
  const presenters = field.columns.map((column) => presenter(column.type));
  const present = compilePresenter<Building>(shape, compileObject);
  return (row, building) => {
    try {
      const inputs = indexes.map((index, position) => {
        const value = row[index] ?? null;
        const presentInput = presenters[position];
        return value !== null && presentInput ? presentInput(value) : value;
      });
      const value = parseInput(field.type, field.compute(inputs) ?? null);
      return value !== null && present ? present(value, building) : value;
    } catch (error) {
      const reason = error instanceof Error ? error.message : String(error);
      return building.faults.once(
        label,
        () => new SluiceError('data-exception', `Computed field "${label}" failed: ${reason}`),
      );
    }
  };
}

/** An object with these keys, to be copied: its copies share one hidden class, and own even a `__proto__` key. */
export const blankObject = (aliases: readonly string[]): Record<string, unknown> =>
  Object.fromEntries(aliases.map((alias) => [alias, null]));

function compileObject({ entries, presence }: ObjectShape): Build {
  const blank = blankObject(entries.map(({ alias }) => alias));
  const fields = entries.map(({ alias, shape }) => ({ alias, build: compileShape(shape) }));
  return (row, building) => {
    if (presence !== undefined && row[presence] === null) return null;
    const object = { ...blank };
    for (const field of fields) object[field.alias] = field.build(row, building);
    return object;
  };
}

function compileStep(step: Step): Build {
  const item = compileShape(step.item);
  const keyOf = step.key && keyReader(step.key.indexes);
  return (parent, building) => {
    const result = must(building.steps.get(step), 'a loaded step');
    if (result instanceof SluiceError) throw result;
    const rows = result.get(keyOf?.(parent));
    if (step.take === 'many') return rows ? rows.map((row) => item(row, building)) : [];
    const row = rows?.[0] ?? step.otherwise;
    return row ? item(row, building) : null;
  };
}

function compileGuard(inner: Build): Build {
  return (row, building) => {
    try {
      return inner(row, building);
    } catch (error) {
      if (!(error instanceof SluiceError)) throw error;
      return building.faults.once(inner, () => error);
    }
  };
}
