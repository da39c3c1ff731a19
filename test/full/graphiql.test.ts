import { chromium } from 'playwright-core';
import { expect, test, vi } from 'vitest';
import { cleanUp, spawnCli, startGateway, tempDir } from '../support/index.ts';

const browser = await chromium.launch({
  executablePath: '/usr/bin/chromium',
  args: ['--no-sandbox', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
});
cleanUp(() => browser.close());

const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 100 });

/** A page with no internet. `faults` gathers what it tried to fetch from elsewhere, and what its scripts threw. */
async function newPage() {
  const page = await browser.newPage({ viewport: { width: 1440, height: 760 }, colorScheme: 'light' });
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('request', (request) => {
    if (!/^(data:|blob:|http:\/\/127\.0\.0\.1:)/.test(request.url())) faults.push(request.url());
  });
  const textOf = async (selector) =>
    (await page.locator(selector).first().innerText({ timeout: 5000 })).replace(/\s+/g, ' ');
  return {
    page,
    faults,
    shows: (selector, text) => eventually(async () => expect(await textOf(selector)).toMatch(text)),
    tabs: async () => {
      await page.locator('.graphiql-query-editor .view-line').first().waitFor();
      return page.locator('.graphiql-tab-button').allInnerTexts();
    },
    run: () => page.locator('.graphiql-execute-button').click(),
  };
}

// To take the README's picture again: SCREENSHOT=docs/graphiql.png npm run test:full -- graphiql
test("the demo's tour runs with no internet, beside the explorer and the schema's docs", async () => {
  const demo = spawnCli(['demo', '--port', '0']);
  const { page, faults, shows, tabs, run } = await newPage();
  await page.goto(await demo.url());
  const answers = {
    JoinStores: /"site": { "name": "\w+"/,
    Subnets: /"cidr": "10\.1\./,
    SitesByRegion: /"name": "East", "sites_aggregate": { "aggregate": { "count": 2/,
    RaiseCost: /"before": { "monthly_cost": "\d+\.\d\d"/,
    CastImport: /"row_count": "6"/,
  };
  expect(await tabs()).toEqual(Object.keys(answers));
  await page.getByRole('button', { name: 'Show GraphiQL Explorer' }).click();
  await shows('.graphiql-plugin', /hosts_by_pk/);

  for (const [name, answer] of Object.entries(answers)) {
    await page.locator('.graphiql-tab-button', { hasText: name }).click();
    await shows('.graphiql-query-editor', name);
    await run();
    await shows('.result-window', answer);
    if (name === 'JoinStores' && process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
  }

  await page.getByRole('button', { name: 'Show Documentation Explorer' }).click();
  await page
    .locator('.graphiql-doc-explorer-type-name', { hasText: /^hosts$/ })
    .first()
    .click();
  await shows('.graphiql-doc-explorer', 'A row of sites, which is a CSV file.');
  expect(faults).toEqual([]);
}, 120_000);

test("with a token, it opens on the user's own tables, and keeps them apart from the earlier tabs", async () => {
  const secret = 'a-secret-for-the-browser-tests-0123456789';
  const data = tempDir({ 'orders.csv': 'id,item,total\n1,lamp,12.50\n' });
  const { url } = await startGateway({ sources: { data: { url: data } }, auth: { adminSecret: secret } });
  const { page, faults, shows, tabs, run } = await newPage();
  await page.goto(url);
  await shows('.graphiql-query-editor', 'needs a token');
  expect(await page.content()).not.toContain('orders_groups');

  await page.locator('.graphiql-editor-tool .monaco-editor:visible').click();
  await page.keyboard.press('Control+A');
  await page.evaluate(
    (text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData('text/plain', text);
      document.activeElement.dispatchEvent(new ClipboardEvent('paste', { clipboardData, bubbles: true }));
    },
    JSON.stringify({ Authorization: `Bearer ${secret}` }),
  );
  await page.waitForFunction(() => localStorage.getItem('graphiql:headers')?.includes('Bearer'));
  await page.reload();

  expect(await tabs()).toEqual(['orders', 'orders_groups', 'Tables']);
  await run();
  await shows('.result-window', '"total": "12.50"');
  await page.locator('.graphiql-tab-button', { hasText: 'orders_groups' }).click();
  await shows('.graphiql-query-editor', 'most common');
  await run();
  await shows('.result-window', '"key": { "item": "lamp" }');
  expect(faults).toEqual([]);
}, 120_000);
