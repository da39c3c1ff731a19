type Write = (fields: object, message: string) => void;

/** The part of pino's interface that the gateway uses. */
export interface Log {
  readonly debug: Write;
  readonly info: Write;
  readonly warn: Write;
  readonly error: Write;
}

/** Takes a load's progress off the terminal's line. */
export const CLEAR_LINE = '\r\x1b[K';
