import { expect, test } from 'vitest';
import { Meter } from '../../src/storage/codec/meter.js';
import { MemoryPool } from '../../src/task-handler/memory-pool.js';
import { hashKey, tableHash } from '../../src/values/key-hash.js';
import { ValueMap } from '../../src/values/value-map.js';
import { crampedContext } from '../support/context-on.js';

const MB = 2 ** 20;
const range = (count: number) => Array.from({ length: count }, (_, n) => n);

test('an overdrawn pool spills its largest buffer, and then evicts', () => {
  const events: string[] = [];
  const cache = {
    bytes: 45 * MB,
    evict(bytes) {
      events.push(`evict ${bytes / MB}`);
      cache.bytes -= bytes;
    },
  };
  const pool = new MemoryPool({ memoryMb: 100, cacheMb: 45 }, [cache]);
  for (const size of [1, 4]) {
    const account = pool.forBuffer(() => (events.push(`spill ${size}`), account.hold(0)));
    account.hold(size * MB);
  }
  pool.forTable().hold(10 * MB);
  expect(events).toEqual([]);
  pool.forTable().hold(7 * MB);
  expect([events, pool.freeBytes]).toEqual([['spill 4', 'evict 3'], 0]);
});

test('a chain of joins that crowds the pool gives its rows in the order of its left side', async () => {
  const sc = await crampedContext();
  const side = (count: number) => sc.range(0, count, 1, 1).map((n) => [(n * 7) % 200, n]);
  let all = side(3000).mapValues((n) => `${n}`.padEnd(30));
  for (let link = 0; link < 8; link++) all = all.join(side(200)).mapValues(([first]) => first);
  const spills: number[] = [];
  sc.on('taskEnd', ({ spilledBytes }) => spills.push(spilledBytes));
  expect(await all.values().map(Number).collect()).toEqual(range(3000));
  expect(spills.at(-1)).toBeGreaterThan(0);
});

function sizeOf(value: unknown): number {
  const meter = new Meter();
  meter.keep(value);
  return meter.bytes;
}

test('a value is measured wherever its weight lies, and two-byte text counts double', () => {
  const large = 'x'.repeat(100_000);
  const hidden = [
    range(3000).map((n) => (n === 2345 ? large : '')),
    Object.fromEntries(range(30).map((n) => [`f${n}`, n === 9 ? large : n])),
    range(100).reduce((inner) => ({ inner }), large),
    new Map(range(20).map((n) => [n, n === 19 ? large : n])),
    new Set([...range(20), large]),
    { [large]: 1 },
    new Error(large),
    1n << 800_000n,
    '缓'.repeat(50_000),
  ];
  for (const value of hidden) expect(sizeOf(value)).toBeGreaterThan(100_000);
});

test('measuring ends on a cycle, and leaves a value equal to what it was', () => {
  const make = () => {
    const long = 'a string that is long enough to be a view';
    const value = {
      set: new Set([long, 1]),
      map: new Map([
        [long, 1],
        [2, long],
      ]),
      frozen: Object.freeze([long]),
    };
    return Object.assign(value, { left: value, right: [value, value] });
  };
  const value = make();
  expect(sizeOf(value)).toBeLessThan(MB);
  expect([value, [...value.set], [...value.map]]).toEqual([make(), [...make().set], [...make().map]]);
});

test.each([
  ['IPv6 prefixes', (n) => (0x20010db8n << 96n) | (BigInt(n) << 64n)],
  ['two numbers in one BigInt', (n) => (BigInt(n) << 32n) | BigInt(n)],
  ['Errors', (n) => ({ reason: new Error(`bad row ${n}`) })],
  ['empty values', (n) => range(5).map((place) => [0, '', null, undefined][(n >> (2 * place)) & 3])],
])('tables tell %s apart, though their stored placement does not', (_, keyOf) => {
  const keys = range(1000).map(keyOf);
  expect([new Set(keys.map(tableHash)).size, new Set(keys.map(hashKey)).size]).toEqual([1000, 1]);
});

test('a Map by value forgets the keys that are deleted or cleared', () => {
  const map = new ValueMap([[[1], 'a']]);
  for (const forget of [() => map.delete([1]), () => map.clear()]) {
    forget();
    const fresh = [1];
    expect([...map.set(fresh, 'b').keys()][0]).toBe(fresh);
  }
});
