import { randomBytes } from 'node:crypto';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeMessage } from '../../src/protocol/message.js';
import { projectFolder } from '../support/command.js';
import { contextOn } from '../support/context-on.js';
import { backendOf, done, replyOf, rowsOf } from '../support/made-up-replies.js';

const KB = 1024;

function recording() {
  const [requests, uploads] = [[], []];
  async function invoke(request) {
    requests.push(request);
    return replyOf(done(rowsOf([1])));
  }
  const store = { put: async (uri) => void uploads.push(uri) };
  const sc = contextOn(backendOf({ slots: 1, elastic: true, invoke }, 4, store));
  async function requestsOf(rdd) {
    await rdd.count();
    return requests.splice(0).map((request) => ({ bytes: encodeMessage(request).length, classes: request.classes }));
  }
  return { sc, uploads, requestsOf };
}

test('a package of many parts goes through the store once, and not with later jobs', async () => {
  const parts = Array.from({ length: 20 }, (_, n) => `part-${n}`);
  const manifest = (name: string, dependencies = {}) => JSON.stringify({ name, version: '1.0.0', dependencies });
  using project = projectFolder(
    {
      'node_modules/dom/package.json': manifest('dom', Object.fromEntries(parts.map((name) => [name, '1']))),
      'node_modules/dom/index.js': 'exports.Page = class Page {};',
      ...Object.fromEntries(
        parts.flatMap((name) => [
          [`node_modules/${name}/package.json`, manifest(name)],
          [`node_modules/${name}/index.js`, `// ${randomBytes(30 * KB).toString('base64')}`],
        ]),
      ),
    },
    [],
  );
  const { Page } = createRequire(join(project.path, 'job.js'))('dom');
  const { sc, uploads, requestsOf } = recording();
  const numbers = sc.range(0, 100, 1, 100);
  const before = await requestsOf(numbers.map(Number));
  const pages = numbers.map(() => new Page());
  const using = await requestsOf(pages);
  expect(Math.max(...using.map(({ bytes }) => bytes))).toBeLessThan(80 * KB);
  expect(using.at(-1).bytes).toBeLessThan(10 * KB);
  expect([uploads.length, new Set(uploads).size]).toEqual([20, 20]);
  const [later] = await requestsOf(numbers.map(Number));
  expect(later.classes).toEqual([]);
  expect(later.bytes - before[0].bytes).toBeLessThan(10);
  // Records of the class may still reach a later job that does not name it.
  for (const holding of [pages.map(Number), sc.parallelize([new Page()], 1)]) {
    expect((await requestsOf(holding))[0].classes).toHaveLength(1);
  }
});

test('what one task needs rides in its request, job after job', async () => {
  const { sc, uploads, requestsOf } = recording();
  const slices = sc.parallelize([randomBytes(40 * KB), randomBytes(40 * KB)], 2);
  for (let job = 0; job < 3; job++) await requestsOf(slices);
  expect(uploads).toEqual([]);
});
