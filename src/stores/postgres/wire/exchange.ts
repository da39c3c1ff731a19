import pg from 'pg';
import type { Value } from '../../../types/type.ts';

export interface Result {
  /** Text or null in each cell, as it came. Decoding happens in place. */
  readonly rows: Value[][];
  /** The rows that the command returned or changed. */
  readonly count: number;
  /** The type of each column, when the server was asked to describe them. */
  readonly oids: readonly number[] | undefined;
}

/** The connection ended, or was never fit, so that the statement's outcome is unknown. */
export class ConnectionLost extends Error {
  constructor(cause: unknown) {
    super('The connection was lost', { cause });
  }
}

/** Tells an error in a statement from the end of its connection. */
export function classify(error: unknown): pg.DatabaseError | ConnectionLost {
  const ending = error instanceof pg.DatabaseError && (error.severity === 'FATAL' || /^57P0/.test(error.code ?? ''));
  return error instanceof pg.DatabaseError && !ending ? error : new ConnectionLost(error);
}

/** One round trip. It stands in for pg's Query, to send one buffer and to keep the driver's rows without copying. */
export class Exchange implements pg.Submittable, Result {
  readonly rows: Value[][] = [];
  oids: readonly number[] | undefined;
  #tag = '';

  constructor(
    readonly messages: Buffer,
    readonly settle: (error?: Error) => void,
  ) {}

  get count(): number {
    return Number(this.#tag.slice(this.#tag.lastIndexOf(' ') + 1));
  }

  submit(connection: pg.Connection): void {
    connection.stream.write(this.messages);
  }

  handleRowDescription({ fields }: { fields: readonly pg.FieldDef[] }): void {
    this.oids = fields.map((field) => field.dataTypeID);
  }

  handleDataRow({ fields }: { fields: Value[] }): void {
    this.rows.push(fields);
  }

  handleCommandComplete({ text }: { text: string }): void {
    this.#tag = text;
  }

  handleError(error: unknown): void {
    this.settle(classify(error));
  }

  handleReadyForQuery(): void {
    this.settle();
  }
}
