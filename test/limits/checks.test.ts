import { expect, test } from 'vitest';
import { startGateway, tempDir } from '../support/index.ts';

const sources = { lake: { url: tempDir({ 'item.csv': 'id\n1\n' }) } };
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join(' ');
const checks = (count, document) =>
  `{ ${times(count, (index) => `a${index}: _check_query(query: ${JSON.stringify(document(index))}) { ok }`)} }`;

test('one request can check a thousand documents', async () => {
  const { data } = await startGateway({ sources });
  const answers = await data(checks(1000, (index) => `{ item(limit: ${index}) { ${index % 2 ? 'id' : 'nothing'} } }`));
  expect(Object.values(answers)).toEqual(Array.from({ length: 1000 }, (_, index) => ({ ok: index % 2 === 1 })));
});

test('checks of documents that multiply end at the time limit, which needs the event loop to turn', async () => {
  const { request } = await startGateway({ sources, limits: { timeoutSeconds: 0.2 } });
  const fragment = `fragment f on item { ${times(60, (index) => `f${index}: id`)} }`;
  const document = (limit) => `{ ${times(60, (index) => `r${index}: item(limit: ${limit}) { ...f }`)} } ${fragment}`;
  const { errors } = await request(checks(2000, document));
  expect(errors.map(({ extensions }) => extensions.code)).toEqual(['timeout']);
});
