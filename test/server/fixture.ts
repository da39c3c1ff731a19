import { request as httpRequest } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, vi } from 'vitest';
import { createDatabase, startGateway } from '../support/index.ts';

export const ADMIN_SECRET = 'an admin secret for tests';

const TABLES = `
  create table notes (id bigint primary key, owner bigint, body text, extra jsonb);
  insert into notes values
    (9007199254740992, 9007199254740992, 'even', null),
    (9007199254740993, 9007199254740993, 'odd', '{"n": 12345678901234567890.10}');
  create view gated as select 1 as id from pg_advisory_xact_lock_shared(1)`;

/** Reading the view `gated` waits while the gate is shut, so tests decide how long a request takes. */
export async function notesDatabase() {
  const database = await createDatabase(TABLES);
  const waiting = `select count(*)::int as count from pg_locks
    where locktype = 'advisory' and not granted and database = (select oid from pg_database where datname = $1)`;
  return {
    ...database,
    shut: () => database.query('select pg_advisory_lock(1)'),
    open: () => database.query('select pg_advisory_unlock_all()'),
    untilWaiting: (count) =>
      vi.waitFor(async () => expect(await database.query(waiting, [database.name])).toEqual([{ count }]), 20_000),
  };
}

export const serve = (database, settings = {}) => startGateway({ sources: { db: { url: database.url } }, ...settings });

/** Unlike fetch, this sends whatever headers it is given, and no others. `body` may be a list of chunks. */
export function send(url, { method = 'POST', headers = {}, body = [], signal = undefined } = {}) {
  return new Promise((resolve, reject) => {
    const request = httpRequest(url, { method, headers, signal, agent: false }, async (response) => {
      const answer = await text(response);
      const json = response.headers['content-type']?.includes('json') ? JSON.parse(answer) : undefined;
      const error = json?.errors?.[0];
      const { statusCode: status } = response;
      resolve({ status, headers: response.headers, text: answer, json, code: error?.extensions.code, error });
    }).on('error', reject);
    if (Array.isArray(body)) for (const chunk of body) request.write(chunk);
    request.end(Array.isArray(body) ? undefined : body);
  });
}

export const post = (url, query, headers = {}, options = {}) =>
  send(url, {
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify({ query }),
    ...options,
  });

export const get = (url, query, headers = {}, options = {}) =>
  send(query ? `${url}?${new URLSearchParams({ query })}` : url, { method: 'GET', headers, ...options });

/** The short lane and the general one. */
export const LANES = [
  ['POST', post],
  ['GET', get],
];
