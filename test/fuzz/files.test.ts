import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { startGateway, tempDir } from '../support/index.ts';
import { mutations, stretched } from './mutate.ts';

const FILES = {
  csv: [
    'id,price,day,ip,shape,note\n1,12.50,2024-03-01,10.0.0.1,POINT(1 2),"a ""b"", c"\n2,-3,2024-02-29,::1,POINT EMPTY,\n',
    '\ufeffsep=;\r\nReport\r\n\r\nNr;Preis;Datum;Zeit\r\n007;1.234,50;31.12.2024;17:00\r\n8;NA;01.02.2025;09:30:00\r\n',
    "a\tb\tb\t\n9007199254740993\ttrue\t2024-03-01T10:00:00Z\t'x\\'y'\n1e3\tFALSE\t2024-03-01 10:00:00+02\t\\N\n",
    '1|2.5|03/04/2025\n2|$1,200|13/04/2025\n',
  ],
  jsonl: [
    '{"id": 1, "n": 1.50, "tags": ["a", null], "at": {"x": 1, "y": [2]}}\n{"id": 9007199254740993, "tags": [], "at": null, "d": "2024-03-01"}\n',
  ],
  json: ['[{"a": 1, "b": "x\\"]"},\n {"a": 2.5, "c": {}}]', '{"count": 2, "rows": [{"a": true}, {"a": false}]}'],
  geojson: [
    '{"type": "FeatureCollection", "features": [{"type": "Feature", "id": 1, "properties": {"n": 1}, "geometry": {"type": "Point", "coordinates": [1, 2]}}]}',
  ],
};

const ENCODINGS = [
  (text) => ['', text],
  (text) => ['', text],
  (text) => ['', Buffer.from(text, 'latin1')],
  (text) => ['', Buffer.from(text, 'utf16le')],
  (text) => ['.gz', gzipSync(text).subarray(0, text.length % 3 === 0 ? text.length / 2 : undefined)],
];

/** Serves each content as a table, reads every column, and gives the outcomes: `ok`, or an error's code. */
async function outcomesOf(contents) {
  const files = Object.fromEntries(contents.map(([extension, content], index) => [`t${index}.${extension}`, content]));
  const gateway = await startGateway({ sources: { lake: { url: tempDir(files) } } });
  const query = gateway.runtime.schema('admin').getQueryType().getFields();
  const selectionOf = (type) => {
    if (type.ofType) return selectionOf(type.ofType);
    const fields = Object.values(type.getFields?.() ?? {});
    return fields.length > 0 ? `{ ${fields.map(({ name, type }) => name + selectionOf(type)).join(' ')} }` : '';
  };
  const outcomes = new Set();
  for (const { name } of (await gateway.data('{ _tables { name } }'))._tables) {
    const { errors } = await gateway.request(
      `{ ${name} ${query[name] ? selectionOf(query[name].type) : '{ __typename }'} }`,
    );
    const outcome = errors?.[0].extensions.code ?? 'ok';
    const content = JSON.stringify(String(contents[name.slice(1)][1]).slice(0, 500));
    expect
      .soft(['ok', 'data-exception', 'schema-mismatch', 'not-found'], `${errors?.[0].message} ${content}`)
      .toContain(outcome);
    outcomes.add(outcome);
  }
  expect(gateway.logs.filter(({ level }) => level === 'error')).toEqual([]);
  await gateway.close();
  return outcomes;
}

test.each(Object.keys(FILES))('a damaged %s file is read, or refused with a code', async (format) => {
  const contents = mutations(FILES[format], 25 * FILES[format].length).map((text, index) => {
    const [packing, content] = ENCODINGS[index % ENCODINGS.length](text);
    return [format + packing, content];
  });
  expect([...(await outcomesOf(contents))]).toEqual(expect.arrayContaining(['ok', 'data-exception']));
});

test('a file in which one character runs on is read, or refused with a code', async () => {
  const samples = [
    ['csv', 'a,b\r\n1.5,"x y"\n'],
    ['jsonl', '{"a":[1,"\\n"]}\n'],
  ];
  const contents = samples.flatMap(([format, text]) =>
    Array.from(stretched([text], 200_000), (long) => [format, long]),
  );
  expect((await outcomesOf(contents)).size).toBeGreaterThan(1);
});
