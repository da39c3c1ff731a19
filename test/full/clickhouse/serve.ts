import { startGateway } from '../../support/index.ts';
import { createClickHouse } from './server.ts';

/** A new database, and a gateway on it as the source `house`. */
export async function serve(statements, { source = {}, config = {}, profile = {} } = {}) {
  const server = await createClickHouse(statements, profile);
  const gateway = await startGateway({ ...config, sources: { house: { url: server.url, ...source } } });
  return { server, ...gateway };
}
