// This part is the same in every generated client. It imports nothing, and needs only `fetch`.

/** A number inside a `JSON` value that a JavaScript number would change. It is sent back with the same digits. */
export class ExactNumber {
  readonly text: string;

  constructor(text: string) {
    if (!/^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/.test(text)) throw new TypeError(`"${text}" is not a JSON number.`);
    this.text = text;
  }

  toString(): string {
    return this.text;
  }
}

export type Json = null | boolean | number | ExactNumber | string | Json[] | { [key: string]: Json };

/** GeoJSON. A position is `[x, y]` or `[x, y, z]`. `crs` names an SRID other than 4326, as `EPSG:3857`. */
export type Geometry = { crs?: { type: 'name'; properties: { name: string } } } & (
  | { type: 'Point'; coordinates: number[] }
  | { type: 'MultiPoint'; coordinates: number[][] }
  | { type: 'LineString'; coordinates: number[][] }
  | { type: 'MultiLineString'; coordinates: number[][][] }
  | { type: 'Polygon'; coordinates: number[][][] }
  | { type: 'MultiPolygon'; coordinates: number[][][][] }
  | { type: 'GeometryCollection'; geometries: Geometry[] }
);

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

export interface ResponseError {
  message: string;
  path?: (string | number)[];
  extensions?: { code?: ErrorCode; [detail: string]: unknown };
}

/** Thrown for any answer that holds errors. Its message and code are those of the first. */
export class GatewayError extends Error {
  override readonly name = 'GatewayError';
  readonly code: ErrorCode;
  readonly errors: ResponseError[];
  /** The HTTP status. */
  readonly status: number;
  /** What did come back, when only some fields failed. */
  readonly data: unknown;

  constructor(errors: ResponseError[], status: number, data?: unknown) {
    super(errors[0]?.message);
    this.code = errors[0]?.extensions?.code ?? 'unexpected';
    this.errors = errors;
    this.status = status;
    this.data = data;
  }
}

export interface ClientOptions {
  /** Such as `http://127.0.0.1:4000/graphql`. */
  url: string | URL;
  /** The admin secret or a JWT. A function is called for each request. */
  token?: string | (() => string | Promise<string>) | undefined;
  headers?: Record<string, string> | undefined;
  fetch?: ((url: string | URL, init: RequestInit) => Promise<Response>) | undefined;
}

export interface CallOptions {
  headers?: Record<string, string> | undefined;
  signal?: AbortSignal | undefined;
}

// Exact numbers pass through JSON.parse and JSON.stringify as strings that start with this.
const MARK = `exact${Math.random().toString(36).slice(2)}:`;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

const digitsOf = (number: string) => number.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');

function parseExactly(text: string): unknown {
  if (!/[:,[]\s*-?(?:[\d.]{16}|[\d.]+[eE][+-]?\d{3})/.test(text)) return JSON.parse(text);
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') || digitsOf(token) === digitsOf(String(Number(token))) ? token : `"${MARK}${token}"`,
  );
  return JSON.parse(marked, (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(MARK) ? new ExactNumber(value.slice(MARK.length)) : value,
  );
}

function printExactly(body: unknown): string {
  const text = JSON.stringify(body, (key, value: unknown) => {
    // JSON.stringify would write null, which clears a column.
    if (typeof value === 'number' && !Number.isFinite(value))
      throw new TypeError(`"${key}" is ${value}, which JSON lacks.`);
    return value instanceof ExactNumber ? MARK + value.text : value;
  });
  return text.replace(new RegExp(`"${MARK}([^"]*)"`, 'g'), '$1');
}

/** Sends one operation, and gives its data. */
export async function send<Data>(
  client: ClientOptions,
  query: string,
  variables?: object,
  options: CallOptions = {},
): Promise<Data> {
  const token = typeof client.token === 'function' ? await client.token() : client.token;
  const headers = new Headers({ 'content-type': 'application/json', accept: 'application/json' });
  if (token) headers.set('authorization', `Bearer ${token}`);
  for (const [name, value] of Object.entries({ ...client.headers, ...options.headers })) headers.set(name, value);
  const body = printExactly({ query, variables });
  const response = await (client.fetch ?? fetch)(client.url, {
    method: 'POST',
    headers,
    body,
    signal: options.signal ?? null,
  });
  const text = await response.text();
  let result: { data?: Data; errors?: ResponseError[] } | null = null;
  try {
    result = parseExactly(text) as { data?: Data; errors?: ResponseError[] } | null;
  } catch {
    // A proxy's error page, reported below.
  }
  if (Array.isArray(result?.errors) && result.errors.length > 0) {
    throw new GatewayError(result.errors, response.status, result.data);
  }
  if (response.ok && result?.data) return result.data;
  const message = `The answer, with status ${response.status}, is not GraphQL. Check the client's URL.`;
  throw new GatewayError([{ message }], response.status);
}

interface Paging {
  first?: number | null | undefined;
  after?: string | null | undefined;
}

interface Page<Row> {
  nodes: Row[];
  pageInfo: { hasNextPage: boolean; endCursor: string | null };
}

/**
 * Every row of a connection, fetched a page at a time: `for await (const row of paginate(client.t_connection))`.
 * The operation takes `$first` and `$after`, and its one field selects `nodes` and `pageInfo { hasNextPage endCursor }`.
 */
export async function* paginate<Variables extends Paging | undefined, Row>(
  operation: (variables: Variables, options?: CallOptions) => Promise<Record<string, Page<Row>>>,
  variables?: Omit<NonNullable<Variables>, 'last' | 'before'>,
  options?: CallOptions,
): AsyncGenerator<Row, void> {
  const given: Paging = variables ?? {};
  for (let { after } = given; ; ) {
    const next = { ...given, first: given.first ?? 1000, after } as Variables;
    const [page] = Object.values(await operation(next, options));
    if (!page) return;
    if (after && page.pageInfo.endCursor === after) throw new TypeError('The operation must pass $after to its field.');
    yield* page.nodes;
    if (!page.pageInfo.hasNextPage) return;
    after = page.pageInfo.endCursor;
  }
}
