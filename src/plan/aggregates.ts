import type { Table } from '../catalog/table.ts';
import { aggregateAt } from './order.ts';
import { type Outputs, objectOf, presentationOf } from './outputs.ts';
import type { Planning } from './planning.ts';
import { typeOf } from './query.ts';
import type { Selected } from './selection.ts';
import type { ObjectShape, Shape } from './shape.ts';
import { countOf } from './where.ts';

/** `{ count sum { a } max { b } }`. */
export function planAggregates(table: Table, selected: Selected, outputs: Outputs, planning: Planning): ObjectShape {
  return objectOf(selected, (fn): Shape => {
    if (fn.name === 'count')
      return { kind: 'count', index: outputs.add(countOf(table, fn.args.columns, fn.args.distinct)) };
    return objectOf(fn, (column): Shape => {
      const aggregate = aggregateAt(table, [fn.name, column.name], planning);
      const label = `${fn.name} of ${table.name}.${column.name}`;
      return {
        kind: 'value',
        index: outputs.add(aggregate),
        ...presentationOf(typeOf(aggregate), label, column, planning),
      };
    });
  });
}
