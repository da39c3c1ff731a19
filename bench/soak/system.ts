import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { freePort } from '../../src/demo/free-port.ts';
import { startLocalPostgres } from '../../src/demo/postgres.ts';
import { onEnd, tempDir } from '../support/scope.ts';
import { fromRoot, startServer } from '../support/servers.ts';

export const ACCOUNTS = 50;
export const VISITS_EACH = 400;
export const SECRET = 'a secret for the soak, of thirty-two bytes or more';

const OUTAGE_MS = 1500;

/** Synthetic data. */
const TABLES = `
  create table account (id int primary key, entry_count int not null default 0);
  insert into account select generate_series(1, ${ACCOUNTS});
  create table entry (id int primary key, account_id int not null references account);
  create table line (entry_id int references entry, side int, amount numeric(8,2), primary key (entry_id, side))`;

const visits = () =>
  Array.from({ length: ACCOUNTS * VISITS_EACH }, (_, id) => `${id},${(id % ACCOUNTS) + 1}\n`).join('');

/** A server that comes back on its port. */
async function restartable(args) {
  const server = {
    current: await startServer(args),
    async restart(signal) {
      await server.current.stop(signal);
      await sleep(OUTAGE_MS);
      server.current = await startServer(args);
    },
  };
  return server;
}

/** Postgres with its default durability, an S3 server and the built gateway, each in a process of its own. */
export async function startSystem() {
  const dir = tempDir();
  const postgres = await startLocalPostgres();
  onEnd(postgres.close);
  const sql = async (text, values?) => {
    const client = new pg.Client(postgres.url);
    await client.connect();
    return (await client.query(text, values).finally(() => client.end())).rows;
  };
  await sql(TABLES);

  writeFileSync(join(dir, 'visits.csv'), `id,account_id\n${visits()}`);
  const s3 = await restartable([fromRoot('bench/soak/s3.js'), String(await freePort()), join(dir, 'visits.csv')]);

  const own = (column) => ({ select: { columns: '*', filter: { [column]: { _eq: { claim: 'account' } } } } });
  const config = {
    sources: {
      db: { url: postgres.url, writable: true },
      lake: { url: 's3://soak', endpoint: s3.current.url, refresh: 1 },
    },
    relations: [
      { table: 'visits', name: 'account', target: 'account', columns: { account_id: 'id' }, reverse: 'visits' },
    ],
    auth: { adminSecret: SECRET, jwt: { secret: SECRET } },
    roles: { owner: { account: own('id'), visits: own('account_id') } },
  };
  writeFileSync(join(dir, 'sluice.json'), JSON.stringify(config));
  const flags = [
    '--config',
    join(dir, 'sluice.json'),
    '--data-dir',
    join(dir, 'data'),
    '--port',
    String(await freePort()),
  ];
  const gateway = await restartable(['--max-old-space-size=512', fromRoot('dist/cli/main.js'), 'serve', ...flags]);

  const faults = {
    'Postgres crashes': async () => {
      await postgres.stop('immediate');
      await sleep(OUTAGE_MS);
      await postgres.start();
    },
    'S3 is killed': () => s3.restart('SIGKILL'),
    'the gateway is killed': () => gateway.restart('SIGKILL'),
    'the gateway is stopped': () => gateway.restart('SIGTERM'),
  };
  return { url: gateway.current.url, sql, faults, memory: () => gateway.current.memory() };
}
