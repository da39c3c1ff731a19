import { measureAcross } from './files/across.ts';
import { measureCold } from './files/cold.ts';
import { configOf, HOSTS_SQL, writeFlows } from './files/data.ts';
import { measureWarm } from './files/warm.ts';
import { scoped, tempDir } from './support/scope.ts';
import { startSluice } from './support/servers.ts';
import { openDuckDb, startPostgres } from './support/stores.ts';

await scoped(async () => {
  const [dir, duck] = [tempDir(), await openDuckDb()];
  const path = `${dir}/flows.parquet`;
  await writeFlows(duck, path);
  await scoped(async () => {
    const db = await startPostgres();
    await db.query(HOSTS_SQL);
    const sluice = await startSluice(configOf({ url: dir }, db));
    await measureWarm(sluice, duck, path);
    await measureAcross(sluice, duck, db, path);
  });
  await measureCold(duck, path);
});
