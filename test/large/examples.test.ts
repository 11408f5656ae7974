import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PUBLIC_DATA } from '../files/public-data.js';
import { lambdaRdd, outputOf, projectFolder } from '../support/command.js';

const example = (name: string, ...args: string[]) => outputOf(lambdaRdd(['run', `examples/${name}.ts`, ...args]));
const rowsOf = (output: string) =>
  output
    .split('\n')
    .filter((line) => line.includes('\t'))
    .map((line) => line.split('\t'));
const publicData = (name: string) => join(PUBLIC_DATA, name);

/** The textbook's power iteration, with no RDD. */
function pageRank(edges: number[][]): string[][] {
  const nodes = [...new Set(edges.flat())];
  const degrees = new Map<number, number>();
  for (const [from] of edges) degrees.set(from, (degrees.get(from) ?? 0) + 1);
  let ranks = new Map(nodes.map((node) => [node, 1 / nodes.length]));
  for (let round = 0; round < 20; round++) {
    const stranded = nodes.reduce((sum, node) => sum + (degrees.has(node) ? 0 : Number(ranks.get(node))), 0);
    const next = new Map(nodes.map((node) => [node, (0.15 + 0.85 * stranded) / nodes.length]));
    for (const [from, to] of edges) {
      next.set(to, Number(next.get(to)) + (0.85 * Number(ranks.get(from))) / Number(degrees.get(from)));
    }
    ranks = next;
  }
  const top = [...ranks].sort((a, b) => b[1] - a[1]).slice(0, 10);
  return top.map(([node, rank]) => [String(node), rank.toFixed(6)]);
}

test('PageRank of a made-up graph', async () => {
  const nodes = Array.from({ length: 1999 }, (_, index) => index + 1);
  const edges = nodes.flatMap((node) => [2, 3, 7].map((divisor) => [node, Math.floor(node / divisor)]));
  expect(rowsOf(await example('pagerank'))).toEqual(pageRank(edges));
});

test("PageRank of Wikipedia's votes", async ({ skip }) => {
  const path = publicData('graph/Wiki-Vote.txt');
  skip(!existsSync(path), `${path} is absent`);
  const lines = readFileSync(path, 'utf8').split('\r\n');
  const edges = lines.filter((line) => /^\d/.test(line)).map((line) => line.split('\t').map(Number));
  const output = await example('pagerank', path);
  expect(output).toContain('7115 nodes');
  expect(rowsOf(output)).toEqual(pageRank(edges));
});

test('k-means finds the hidden centres from the cache', async () => {
  const output = await example('k-means');
  expect(output).not.toContain('-0.00');
  const centres = [
    [-6, 1],
    [0, 7],
    [2, -4],
    [8, 3],
  ];
  expect(rowsOf(output).map((row) => row.map(Number))).toEqual(
    centres.map((xy) => xy.map((n) => expect.closeTo(n, 1))),
  );
  const [computed, cached] = (/computed: (\d+).*cache: (\d+)/.exec(output) ?? []).slice(1).map(Number);
  expect(cached).toBeGreaterThanOrEqual(4 * computed);
});

test('web sessions end after half an hour of silence, whatever the order and the zone', async () => {
  const hit = (who: string, time: string, page: string) =>
    `${who} - - [01/Mar/2026:${time}] "GET ${page} HTTP/1.1" 200 5`;
  using project = projectFolder({
    'access.log': [
      hit('a', '10:30:00 +0000', '/docs'),
      hit('a', '10:00:00 +0000', '/?from=mail'),
      hit('a', '11:00:01 +0000', '/blog'),
      'cut sho',
      hit('b', '12:00:00 +0200', '/'),
      hit('b', '10:06:00 +0000', '/docs'),
    ].join('\n'),
  });
  expect(await example('web-sessions', join(project.path, 'access.log'))).toBe(
    'Visits: 3, of which 1 saw one page\nMean length: 12.0 minutes\nCame in by: / (2), /blog (1)\nUnreadable lines: 1\n',
  );
});

test('jieba finds the words of the Analects', async () => {
  expect(rowsOf(await example('chinese-words')).slice(0, 2)).toEqual([
    ['君子', '4'],
    ['小人', '3'],
  ]);
});

test('jieba finds the heroes of the Three Kingdoms, in GBK', async ({ skip }) => {
  const path = publicData('chinese/sanguo-yanyi.gbk.txt');
  skip(!existsSync(path), `${path} is absent`);
  const words = rowsOf(await example('chinese-words', path)).map(([word]) => word);
  expect(words.slice(0, 2)).toEqual(['曹操', '孔明']);
});

test('the daily job reads only the new day', async () => {
  using project = projectFolder();
  const firstLine = async () => (await example('daily-totals', project.path)).split('\n')[0];
  expect(await firstLine()).toBe('30 days, 60000 hits: read 30 of the files and reused 0');
  expect(await firstLine()).toBe('31 days, 62000 hits: read 1 of the files and reused 30');
});
