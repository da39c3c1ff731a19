import { createDatabase, startGateway } from '../support/index.ts';

/** A new database, and a gateway on it as the source `db`. */
export async function serve(sql, source = {}, config = {}) {
  const db = await createDatabase(sql);
  const gateway = await startGateway({ ...config, sources: { db: { url: db.url, ...source }, ...config.sources } });
  return { db, gateway, ...gateway };
}
