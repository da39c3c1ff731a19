import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const ROOT = new URL('../../', import.meta.url);
const PAGES = readdirSync(new URL('docs', ROOT))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

const proseOf = (url) => readFileSync(url, 'utf8').replace(/^```.*?^```/gms, '');

const linksOf = (page) =>
  [...proseOf(new URL(page, ROOT)).matchAll(/\]\((?!https?:)([^)\s]+)\)/g)].map(([, link]) => link);

/** As GitHub makes them from headings. */
const anchorsOf = (url) =>
  [...proseOf(url).matchAll(/^#+ (.+)$/gm)].map(
    ([, heading]) =>
      `#${heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-')}`,
  );

test('every link leads to a file, and to a heading if it names one', () => {
  const broken = ['README.md', ...PAGES].flatMap((page) =>
    linksOf(page)
      .filter((link) => {
        const url = new URL(link, new URL(page, ROOT));
        return !existsSync(url) || (url.hash && !anchorsOf(url).includes(url.hash));
      })
      .map((link) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test('the README lists every page', () => {
  expect(linksOf('README.md')).toEqual(expect.arrayContaining(PAGES));
});
