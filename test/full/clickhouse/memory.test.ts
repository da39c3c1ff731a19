import { expect, test } from 'vitest';
import { lines } from '../../files/serve.ts';
import { createBucket, startGateway } from '../../support/index.ts';
import { createClickHouse } from './server.ts';

test("an engine's rows are charged as they arrive, before they are counted", async () => {
  const [house, bucket] = [await createClickHouse(), await createBucket()];
  await bucket.put('t.csv', `id\n${lines(60_000, (id) => id)}`);
  const gateway = await startGateway({
    sources: { house: { url: house.url }, lake: { ...bucket.source, engine: 'house', collection: 'lake' } },
    limits: { rows: 50_000, requestMemoryBytes: 2 ** 20 },
  });
  expect(await gateway.data('{ t(where: {id: {_eq: 7}}) { id } }')).toEqual({ t: [{ id: 7 }] });
  const { errors } = await gateway.request('{ t { id } }');
  expect(errors.map(({ extensions }) => extensions.limit)).toEqual(['requestMemoryBytes']);
});
