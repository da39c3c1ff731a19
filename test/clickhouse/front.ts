import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { cleanUp } from '../support/index.ts';

const UNESCAPED = { t: '\t', n: '\n', r: '\r', '\\': '\\' };

export const exception = (code, type, text) => `Code: ${code}. DB::Exception: ${text}. (${type}) (version 26.7.2.1)\n`;

/** Reads a request as a server does, and holds it to a server's default limits. */
async function readRequest(request) {
  const { query_id: id, ...settings } = Object.fromEntries(new URL(request.url, 'http://front').searchParams);
  // Node's own form reader would drop a U+FEFF that starts a value.
  const [, boundary] = /^multipart\/form-data; ?boundary=(.+)$/.exec(request.headers['content-type']);
  const parts = (await buffer(request)).toString().split(`--${boundary}`).slice(1, -1);
  const fields = parts.map((part) => /^\r\n[^\r]* name="(\w+)"\r\n\r\n(.*)\r\n$/s.exec(part).slice(1));
  if (fields.length > 1000) throw new Error('Too many form fields');
  if (fields.some(([, value]) => Buffer.byteLength(value) > 131072)) throw new Error('Field value too long');
  const parameters = fields
    .filter(([name]) => name.startsWith('param_'))
    .map(([name, value]) => {
      if (/[\t\n]/.test(value)) throw new Error(`${name} is not escaped`);
      return [name.slice('param_'.length), value.replace(/\\(.)/g, (_, character) => UNESCAPED[character])];
    });
  const query = fields.flatMap(([name, value]) => (name === 'query' ? [value] : [])).join('');
  return { id, settings, query, parameters: Object.fromEntries(parameters) };
}

/**
 * ClickHouse's HTTP interface on loopback. `answer(statement, response)` gives the body, or else writes the response
 * itself. What it throws goes back as an exception.
 */
export async function startFront(answer, { user = 'reader', password = 'p@ss/word' } = {}) {
  const statements = [];
  const server = createServer(async (request, response) => {
    try {
      const statement = await readRequest(request);
      if (request.headers.authorization !== `Basic ${btoa(`${user}:${password}`)}`) {
        return response.writeHead(403).end(exception(516, 'AUTHENTICATION_FAILED', `${user}: Authentication failed`));
      }
      statements.push(statement);
      const body = await answer(statement, response);
      if (body !== undefined) response.end(body);
    } catch (error) {
      if (process.env.CLICKHOUSE_LOG) console.error(error.message);
      response.writeHead(500).end(error.message);
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = cleanUp(() => server.close().closeAllConnections());
  const url = `clickhouse://${user}:${encodeURIComponent(password)}@127.0.0.1:${server.address().port}`;
  return { url, statements, close };
}
