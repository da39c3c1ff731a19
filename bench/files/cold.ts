import { deepStrictEqual } from 'node:assert';
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { inTurns, median, printTable, timed, verdict } from '../support/figures.ts';
import { scoped, tempDir } from '../support/scope.ts';
import { startSluice } from '../support/servers.ts';
import { startBucket } from '../support/stores.ts';
import { configOf, leaves } from './data.ts';

const ROUNDS = 5;
const QUERY = '{ flows_groups(by: [port]) { key { port } aggregate { sum { cost } } } }';

/** A first query on S3, by a gateway that has started with an empty cache. */
export async function measureCold(duck, path) {
  const bucket = await startBucket();
  await bucket.upload('flows.parquet', path);
  const ask = async (text) => (await duck.runAndReadAll(text)).getRowsJson();
  const expected = leaves(await ask(`select port, sum(cost) from '${path}' group by 1 order by 1`));
  const [[needed]] = await ask(
    `select sum(total_compressed_size) from parquet_metadata('${path}') where path_in_schema in ('port', 'cost')`,
  );
  const runs = [];
  for (let round = 0; round < ROUNDS; round++) {
    await scoped(async () => {
      const sluice = await startSluice(configOf(bucket.source));
      await sleep(1000);
      const before = await sluice.metric('sluice_fetched_bytes_total');
      const cold = await timed(() => sluice.data(QUERY));
      const fetched = (await sluice.metric('sluice_fetched_bytes_total')) - before;
      deepStrictEqual(leaves(cold.result), expected);
      const { warm } = await inTurns({ warm: () => sluice.send(QUERY) }, 5);
      await sluice.stop();
      const file = `${tempDir()}/download`;
      const download = await timed(async () =>
        pipeline(await bucket.download('flows.parquet', `bytes=0-${needed - 1}`), createWriteStream(file)),
      );
      runs.push({ cold: cold.ms, warm, download: download.ms, fetched });
    });
  }
  const [cold, warm, download, fetched] = Object.keys(runs[0]).map((name) => median(runs.map((run) => run[name])));
  printTable('Files, cold: milliseconds for a group-by on two of eight columns', [
    {
      'MB needed': needed / 1e6,
      'MB fetched': fetched / 1e6,
      'Cold query': cold,
      'Plain download': download,
      'Warm query': warm,
      'At most': `1.5 × (download + warm): ${verdict(cold <= 1.5 * (download + warm))}`,
    },
  ]);
}
