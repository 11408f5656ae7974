import { expect, test } from 'vitest';
import { BlockCache, CacheSession } from '../../src/task-handler/cache/block-cache.js';

const BUDGET = 3;

/** One task that keeps a block of one byte. */
function keep(cache: BlockCache, contextId: string, group: string): string[] {
  const session = new CacheSession(cache, contextId, BUDGET);
  expect(session.reserve(group, 1)).toBe(true);
  session.put(group, `${group}:0`, [], 1);
  return session.evicted;
}

test("a dead context's blocks go before a live one's, however recently they were used", () => {
  const cache = new BlockCache();
  keep(cache, 'live', 'a');
  keep(cache, 'dead', 'a');
  keep(cache, 'dead', 'b');
  expect(['b', 'c', 'd'].map((group) => keep(cache, 'live', group))).toEqual([[], [], ['a:0']]);
  expect([...cache.entries.values()].map(({ contextId }) => contextId)).toEqual(['live', 'live', 'live']);
});

test("a stopped context's blocks are freed, and no other's", () => {
  const cache = new BlockCache();
  keep(cache, 'live', 'a');
  keep(cache, 'stopped', 'a');
  cache.release('stopped', 'all');
  expect([cache.bytes, new CacheSession(cache, 'live', BUDGET).get('a:0')]).toEqual([1, []]);
});
