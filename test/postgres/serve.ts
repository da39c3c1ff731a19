import { createDatabase, startGateway } from '../support/index.ts';

/** A new database, and a gateway on it as the source `db`. */
export async function serve(sql, source = {}, config = {}) {
  const db = await createDatabase(sql);
  const gateway = await startGateway({ ...config, sources: { db: { url: db.url, ...source }, ...config.sources } });
  return { db, gateway, ...gateway };
}

/** The one error that a request must have. */
export async function errorOf(client, query, variables?, headers?) {
  const { errors } = await client.request(query, variables, headers);
  if (errors?.length !== 1) throw new Error(`Expected one error, not ${JSON.stringify(errors)}`);
  return { code: errors[0].extensions.code, message: errors[0].message };
}

export const idsOf = (rows) => rows.map(({ id }) => id);

/** Numbers from 0 up to `limit`, the same on every run. */
export function seeded(seed) {
  let state = seed;
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}
