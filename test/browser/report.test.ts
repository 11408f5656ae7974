import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createContext, taskContext } from 'lambda-rdd';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { rdd, Script } from '../insight/script.js';
import { projectFolder } from '../support/command.js';
import { launchChromium } from './chromium.js';

const MARKUP = '</script><!--<script><img src="x" onerror="document.title=1">$&\u2028';
const folder = projectFolder({}, []);
const faults: string[] = [];
let browser: Browser;

beforeAll(async () => {
  browser = await launchChromium();
  const sc = await createContext({ parallelism: 2, checkpointDir: join(folder.path, 'checkpoints') });
  sc.on('warning', () => {});
  const pairs = sc
    .range(0, 1000, 1, 4)
    .map((n) => {
      if (n === 0 && taskContext().attempt === 0) throw new Error('a passing fault');
      return [n % 10, n];
    })
    .setName(MARKUP)
    .cache();
  await pairs.count();
  await pairs
    .reduceByKey((a, b) => a + b)
    .checkpoint({ name: 'sums' })
    .count();
  const doubled = pairs.mapValues((n) => 2 * n).setName(MARKUP);
  await doubled.count();
  await doubled.count();
  await expect(doubled.foreach(() => Promise.reject(new Error(MARKUP)))).rejects.toThrow();
  await sc.writeReport(join(folder.path, 'real.html'));
  await sc.stop();
});

afterEach(() => expect(faults.splice(0)).toEqual([]));

afterAll(async () => {
  await browser?.close();
  folder[Symbol.dispose]();
});

async function open(name: string, options: BrowserContextOptions = {}): Promise<Page> {
  const url = pathToFileURL(join(folder.path, name)).href;
  const page = await browser.newPage({ offline: true, ...options });
  page.on('console', (message) => faults.push(message.text()));
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('request', (request) => request.url() !== url && faults.push(`requested ${request.url()}`));
  await page.goto(url);
  return page;
}

const textOf = (page: Page, selector: string) => page.locator(selector).innerText();
const selectJob = (page: Page, index: number) => page.locator('.picker button').nth(index).click();

test('it shows errors, advice, storage and the bill, with the lines of the program', async () => {
  const page = await open('real.html');
  expect(await textOf(page, '.masthead')).toContain('1 job failed');
  expect(await textOf(page, '#errors')).toMatch(/\(foreach\) failed.*a passing fault/s);
  expect(await textOf(page, '#advice')).toMatch(/Cache this report\.test\.ts:\d+.*computed twice/s);
  expect(await textOf(page, '#storage')).toMatch(/MEMORY_ONLY\s+4 \/ 4.*sums\s+written/s);
  expect(await textOf(page, '#bill')).toMatch(/Nothing was charged.*reduceByKey.*Total.*\$0\.\d+/s);
});

test('the graph marks what was cached, checkpointed and skipped', async () => {
  const page = await open('real.html');
  await selectJob(page, 0);
  expect(await page.locator('.node.skipped').count()).toBe(0);
  await selectJob(page, 1);
  expect(await textOf(page, '.node.skipped')).toContain('range');
  expect(await textOf(page, '.node.cached')).toContain('4 cache hits');
  expect(await textOf(page, '.node.checkpointed')).toContain('reduceByKey');
  expect(await page.locator('.edge.shuffle').count()).toBe(1);
});

test("users' names and messages stay text", async () => {
  const page = await open('real.html');
  for (const place of ['#errors', '#advice', '#storage', '.graph']) {
    expect(await page.locator(place).textContent()).toContain(MARKUP);
  }
  expect(await page.locator('img').count()).toBe(0);
  expect(await page.title()).toContain('lambda-rdd report');
});

test.each([
  ['light', 1280],
  ['dark', 360],
] as const)('in %s colours at %i pixels, nothing runs off the page', async (colorScheme, width) => {
  const page = await open('real.html', { colorScheme, viewport: { width, height: 800 } });
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
  const background = await page.evaluate<string>('getComputedStyle(document.body).backgroundColor');
  expect(Number(/\d+/.exec(background)) < 128).toBe(colorScheme === 'dark');
});

test('10,000 tasks add no elements, and the timeline zooms and explains them', async () => {
  const script = new Script();
  const attempts = Array.from({ length: 10_000 }, (_, n) => ({ containerId: `c${n % 100}`, coldStart: n < 100 }));
  script.job([rdd(0)], [...attempts, { durationMs: 9000 }]);
  await script.insight.writeReport(join(folder.path, 'wide.html'));
  const page = await open('wide.html');
  expect(await page.locator('*').count()).toBeLessThan(500);
  expect(await textOf(page, '#jobs')).toContain('9.0× in partition 10000');

  const canvas = page.locator('canvas');
  const hovered = async () => {
    await canvas.hover({ position: { x: 900, y: 100 } });
    return Number(/partition (\d+)/.exec(await textOf(page, '.tooltip'))?.[1]);
  };
  expect(await hovered()).toBeGreaterThan(5000);
  await canvas.dragTo(canvas, { sourcePosition: { x: 100, y: 100 }, targetPosition: { x: 200, y: 100 } });
  expect(await hovered()).toBeLessThan(2000);
});

test("an input shows its path's end, and a count's single rows are not offered as skew", async () => {
  const script = new Script();
  script.job(
    [rdd(0, { type: 'FileRDD', name: 's3://a-long-bucket/data/books/*.txt' })],
    [{}, { durationMs: 9000 }, {}],
  );
  await script.insight.writeReport(join(folder.path, 'input.html'));
  const page = await open('input.html');
  expect(await textOf(page, '.node em')).toBe('…a/books/*.txt');
  expect(await page.locator('#jobs .pill.warn').getAttribute('title')).toBeNull();
});

test('it opens with no job, and with a lineage thousands deep', async () => {
  const script = new Script();
  await script.insight.writeReport(join(folder.path, 'empty.html'));
  expect(await textOf(await open('empty.html'), '#jobs')).toContain('No job has run');
  script.job(
    Array.from({ length: 5000 }, (_, id) => rdd(id)),
    [{}],
  );
  await script.insight.writeReport(join(folder.path, 'deep.html'));
  expect(await textOf(await open('deep.html'), '#jobs')).toContain('the last 150 of 5,000 RDDs');
});
