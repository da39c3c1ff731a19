import type { Deadline } from '../base/deadline.ts';
import { invalid, limitExceeded } from '../base/errors.ts';
import type { Table } from '../catalog/table.ts';
import { ascending } from '../plan/order.ts';
import type { View } from '../plan/planning.ts';
import { columnOf, literal } from '../plan/query.ts';
import type { TableStatus } from '../stores/store.ts';
import { presenter } from '../types/values.ts';
import type { Reject } from './copies/convert.ts';
import { readRows, type Stores, storeOf } from './host.ts';
import type { Lineage } from './lineage.ts';

/** What a mutation has made, or under `dry_run` would make. */
export interface Outcome {
  readonly table: Table;
  readonly view: View;
  readonly status: TableStatus;
  readonly rowCount: number;
  readonly rejects: readonly Reject[];
  preview(limit: number, deadline: Deadline): Promise<unknown[]>;
}

export function outcomeOf(
  host: Stores,
  lineage: Lineage,
  table: Table,
  rowCount: number,
  rejects: readonly Reject[] = [],
): Outcome {
  const preview = async (limit: number, deadline: Deadline) => {
    const { rows: most } = host.config.limits;
    if (limit < 0) throw invalid('The limit of "preview" is negative. Give 0 or more.');
    if (Math.min(limit, rowCount) > most)
      throw limitExceeded('rows', `The preview would hold more than ${most} rows. Ask for fewer`);
    const scan = lineage.scan(table, table.columns.map(columnOf));
    const query = { ...scan, order: table.key.map(ascending), limit: literal(Math.min(limit, most)) };
    const presenters = table.columns.map(({ type }) => presenter(type));
    return (await readRows(host, query, deadline)).map((row) =>
      Object.fromEntries(
        table.columns.map(({ name }, index) => {
          const [value = null, present] = [row[index], presenters[index]];
          if (typeof value === 'number' && !Number.isFinite(value)) return [name, String(value)];
          return [name, value !== null && present ? present(value) : value];
        }),
      ),
    );
  };
  const status = storeOf(host, table.source).status(table.stored);
  return { table, view: lineage.view, status, rowCount, rejects, preview };
}
