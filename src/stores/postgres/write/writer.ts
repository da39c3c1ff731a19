import { must } from '../../../base/must.ts';
import type { Column, Table } from '../../../catalog/table.ts';
import type { Query } from '../../../plan/query.ts';
import type { Insert, Update, Write } from '../../../plan/write/statement.ts';
import type { Row } from '../../../types/type.ts';
import type { Call, Writer, Written } from '../../store.ts';
import { type Compiled, compileRead } from '../statement.ts';
import { PLACE, WriteCompiler } from './compile.ts';

/** A statement takes at most 65,535 parameters. */
const CELLS_A_STATEMENT = 10_000;

export type Run = (compiled: Compiled, call: Call, doing: 'read' | 'write') => Promise<Written>;

/** Reads and writes inside one transaction. */
export class PostgresWriter implements Writer {
  constructor(readonly run: Run) {}

  async read(query: Query, call: Call): Promise<Row[]> {
    return (await this.run(compileRead(query, call), call, 'read')).rows;
  }

  /** A primary key is the better handle, since it outlasts a trigger that writes the row again. */
  identity({ key, stored }: Table): readonly Column[] {
    const names = String(key.map((column) => column.stored.name));
    const enforced =
      names === String(stored.key) &&
      stored.unique?.some(({ columns, deferrable }) => !deferrable && String(columns) === names);
    return enforced ? key : PLACE;
  }

  write(write: Write, call: Call): Promise<Written> {
    if (write.kind === 'insert') return this.#insert(write, call);
    if (write.kind === 'update' && write.before) return this.#updateLocked(write, call);
    const compiler = new WriteCompiler(write.table, call);
    return this.run(write.kind === 'update' ? compiler.update(write) : compiler.delete(write), call, 'write');
  }

  async #insert(insert: Insert, call: Call): Promise<Written> {
    const { table, rows, conflict, outputs } = insert;
    const columns = table.columns.filter((column) => rows.some((row) => row.has(column)));
    const uniform = rows.every((row) => row.size === columns.length);
    const telling = outputs.length > 0 && conflict !== undefined && conflict.columns.length > 0;
    const step = uniform ? rows.length : Math.floor(CELLS_A_STATEMENT / columns.length);
    const results: Written[] = [];
    for (let start = 0; start < rows.length; start += step) {
      const part = { ...insert, rows: rows.slice(start, start + step) };
      results.push(
        await this.run(new WriteCompiler(table, call).insert(part, columns, uniform, telling), call, 'write'),
      );
    }
    const written = results.flatMap((result) => result.rows);
    const count = results.reduce((sum, result) => sum + result.count, 0);
    if (!telling) return { count, rows: written };
    const inserted = written.map((row) => (row.at(-1) === null ? null : row.at(-1) === true));
    return { count, rows: written.map((row) => row.slice(0, -1)), inserted };
  }

  /** Two statements: one could not both wait for a row that another transaction holds and see its new version. */
  async #updateLocked(update: Update, call: Call): Promise<Written> {
    const { table, where, before = [], cap } = update;
    const locked = await this.run(new WriteCompiler(table, call).lock(where, before, cap), call, 'read');
    if (locked.rows.length === 0 || locked.rows.length === cap) return { ...locked, before: [] };
    const places = locked.rows.map((row) => row.slice(-PLACE.length));
    const { count, rows } = await this.run(new WriteCompiler(table, call).updateAt(update, places), call, 'write');
    return {
      count,
      rows: rows.map((row) => row.slice(0, -1)),
      before: rows.map((row) => must(locked.rows[Number(row.at(-1))], 'a locked row').slice(0, before.length)),
    };
  }
}
