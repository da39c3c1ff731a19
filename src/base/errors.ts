import { GraphQLError } from 'graphql';

export type ErrorCode =
  | 'parse-failed'
  | 'validation-failed'
  | 'constraint-violation'
  | 'data-exception'
  | 'access-denied'
  | 'invalid-jwt'
  | 'permission-error'
  | 'not-found'
  | 'already-exists'
  | 'dependency-error'
  | 'cast-failed'
  | 'schema-mismatch'
  | 'source-unavailable'
  | 'timeout'
  | 'limit-exceeded'
  | 'unexpected';

/**
 * An error meant for the user. Its message names the culprit and the remedy, and holds no SQL, stack or
 * credential. Any other thrown value is a bug: it is logged, and the client sees `unexpected`.
 */
export class SluiceError extends Error {
  override readonly name = 'SluiceError';
  readonly code: ErrorCode;
  /** graphql-js copies this onto the error that it reports. */
  readonly extensions: Readonly<Record<string, unknown>>;

  constructor(code: ErrorCode, message: string, options: { cause?: unknown; details?: Record<string, unknown> } = {}) {
    super(message, { cause: options.cause });
    this.code = code;
    this.extensions = { code, ...options.details };
  }
}

/** A store's refusal of a value that the request itself gave. It tells nothing of stored rows, so any role may see it. */
export class OperandError extends SluiceError {
  constructor(message: string, cause?: unknown) {
    super('data-exception', message, { cause });
  }
}

export const invalid = (message: string): SluiceError => new SluiceError('validation-failed', message);

export const limitExceeded = (limit: string, message: string): SluiceError =>
  new SluiceError('limit-exceeded', `${message}, or raise limits.${limit}.`, { details: { limit } });

export const stopping = (): SluiceError =>
  new SluiceError('source-unavailable', 'The gateway is stopping. Send the request again.');

/** The `code` of one of Node's system errors. */
export const codeOf = (error: unknown): string | undefined =>
  error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;

/** The error as a client may see it. A bug is handed to `report` and masked. */
export function publicError(error: unknown, report: (bug: unknown) => void): SluiceError {
  if (error instanceof SluiceError) return error;
  if (error instanceof GraphQLError) {
    return error.originalError ? publicError(error.originalError, report) : invalid(error.message);
  }
  report(error);
  return new SluiceError('unexpected', 'The gateway met an internal error. Its log has the details.');
}
