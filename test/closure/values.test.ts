// biome-ignore-all lint/complexity/useLiteralKeys: users write this, so it must travel
import { EventEmitter } from 'node:events';
import { Socket } from 'node:net';
import fc from 'fast-check';
import { RDD } from 'lambda-rdd';
import { describe, expect, test } from 'vitest';
import { ClosureError } from '../../src/errors.js';
import { ValueMap } from '../../src/values/value-map.js';
import { Link, ship } from './harness.js';

describe('captured data', () => {
  test('any plain value comes back the same', async () => {
    const kinds = { withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true };
    const oddities = { withSparseArray: true, withNullPrototype: true, withBoxedValues: true };
    const values = fc.anything({ ...kinds, ...oddities, stringUnit: 'binary' });
    await fc.assert(
      fc.asyncProperty(values, async (value) => void expect(await ship(value)).toStrictEqual(value)),
      { seed: 7, numRuns: 300 },
    );
  });

  test.each([
    ['odd primitives', [-0, Number.NaN, -1 / 0, undefined, 2n ** 200n, '\ud800', '\ufeffx', '\u2028']],
    ['a key named __proto__', JSON.parse('{"__proto__": {"a": 1}, "constructor": 2}')],
    ['a match', /(?<word>b+)/.exec('abbc')],
    ['a RegExp under way', Object.assign(/a/gy, { lastIndex: 2 })],
    ['a Buffer', Buffer.from('pooled')],
    ['large bytes', new Float64Array(20_000).fill(0.5)],
    ['a DataView', new DataView(new Uint8Array([1, 2, 3, 4]).buffer, 1, 2)],
    ['a URL', new URL('https://example.com/a?b=1#c')],
    ['search parameters', new URLSearchParams('a=1&a=2')],
    ['an error', Object.assign(new RangeError('far', { cause: new Error('why') }), { code: 7 })],
    ['symbols that every realm has', [Symbol.iterator, Symbol.for('shared')]],
  ])('%s', async (_, value) => {
    expect(await ship(value)).toStrictEqual(value);
  });

  test('objects of the platform keep their settings', async () => {
    const decoder = new TextDecoder('gbk', { fatal: true });
    const collator = new Intl.Collator('de', { numeric: true });
    const money = new Intl.NumberFormat('en-US', { style: 'currency', currency: 'EUR' });
    const day = new Intl.DateTimeFormat('en-GB', { dateStyle: 'long', timeZone: 'Asia/Tokyo' });
    const use = () => [
      decoder.decode(Uint8Array.of(0xc4, 0xe3)),
      collator.compare('a9', 'a10'),
      money.format(2),
      day.format(0),
    ];
    expect((await ship(use))()).toEqual(use());
  });

  test('cycles, shared objects and shared buffers keep their identity', async () => {
    const bytes = new Uint8Array(8);
    const key = Symbol('key');
    const ring: Record<PropertyKey, unknown> = { bytes, tail: bytes.subarray(4), key, [key]: 1 };
    ring.again = new Map([[ring, [ring]]]);
    const copy = await ship(ring);
    expect(copy.again.get(copy)[0]).toBe(copy);
    expect(copy[copy.key]).toBe(1);
    copy.tail[0] = 9;
    expect([copy.bytes[4], bytes[4]]).toEqual([9, 0]);
  });

  test('accessors, locks and proxies behave as before', async () => {
    const counter = {
      n: 1,
      get next() {
        return this.n++;
      },
    };
    const defaults = new Proxy({ a: 1 }, { get: (target, key) => target[key] ?? 0 });
    const copy = await ship({
      counter,
      defaults,
      frozen: Object.freeze({ list: Object.freeze([1]) }),
      sealed: Object.seal([1]),
    });
    expect([copy.counter.next, copy.counter.next, counter.n]).toEqual([1, 2, 1]);
    expect([copy.defaults.a, copy.defaults.b]).toEqual([1, 0]);
    expect([copy.frozen, copy.frozen.list, copy.sealed].map(Object.isFrozen)).toEqual([true, true, false]);
  });

  test('a map from collectAsMap still compares keys by value', async () => {
    expect((await ship(new ValueMap([[[1, 'a'], 5]]))).get([1, 'a'])).toBe(5);
  });

  test('a chain of any length', async () => {
    let list = null;
    for (let i = 0; i < 50_000; i++) list = { next: list };
    let length = 0;
    for (let link = await ship(list); link; link = link.next) length++;
    expect(length).toBe(50_000);
  });

  test('it is copied at the call, and afresh for each task', async () => {
    const link = new Link();
    const seen = ['before'];
    const closure = link.capture((word) => seen.push(word) && [...seen]);
    seen.push('after');
    for (const word of ['one', 'two']) {
      const [add] = (await link.open(closure)).values(closure.hash);
      expect(add(word)).toEqual(['before', word]);
    }
  });

  test('of an object that is read by name, the rest stays behind', async () => {
    const config = { limits: { top: 3, socket: new Socket() }, password: 'hunter2' };
    const link = new Link();
    const top = () => {
      const { top } = config.limits;
      return top + config?.limits['top'] + (config.absent ?? 0);
    };
    expect(Buffer.from(link.capture(top).assets()[0].bytes).includes('hunter2')).toBe(false);
    expect((await link.ship(top))()).toBe(6);
  });

  test('an object that one function reads and another changes is one object', async () => {
    const state = { inner: { n: 0 } };
    const read = () => state.inner.n;
    const bump = () => state.inner.n++;
    expect((await ship(() => [read(), bump(), read()]))()).toEqual([0, 0, 1]);
  });
});

describe('what cannot travel', () => {
  const opened = [];
  class Account {
    #balance = opened.push(this);
    get balance() {
      return this.#balance;
    }
  }
  class Feed extends EventEmitter {}

  test.each([
    [new Socket(), /is a Socket\. .*perContainer/],
    [Promise.resolve(), /is a Promise\. Await it/],
    [new WeakRef({}), /is a WeakRef/],
    [new SharedArrayBuffer(1), /is a SharedArrayBuffer/],
    [new AbortController(), /is an AbortController/],
    [new Map().keys(), /is an iterator/],
    [(function* () {})(), /is an iterator/],
    [setTimeout(() => {}).unref(), /is a Timeout/],
    [new Feed(), /is a Feed, and EventEmitter/],
    [new Account(), /is an Account, and Account has the private member #balance/],
    [new Intl.Collator().compare, /is a native function/],
    [Object.create(RDD.prototype), /is an RDD\. .*join/],
  ])('%#: it is refused with its path, the line and the way out', (thing, message) => {
    const config = { pool: [{ 'a thing': thing }] };
    const helper = () => String(config);
    const capture = () => new Link().shipper.capture([() => helper()], { operator: 'map', location: 'job.ts:7' });
    expect(capture).toThrow(ClosureError);
    expect(capture).toThrow('map at job.ts:7 cannot travel to a task: `helper → config.pool[0]["a thing"]` is');
    expect(capture).toThrow(message);
  });

  test('a variable in its dead zone, but not one that is undefined', async () => {
    let unset: undefined;
    expect((await ship(() => unset))()).toBeUndefined();
    expect(() => new Link().capture(() => later)).toThrow('`later` is not initialised yet');
    const later = 1;
  });

  test('an assignment to a captured variable, in any form', () => {
    let total = 0;
    const forms = [
      () => total++,
      (x) => (total += x),
      (x) => ([total] = x),
      (x) => {
        for (total of x);
      },
    ];
    for (const form of forms)
      expect(() => new Link().capture(form)).toThrow(/`total` is assigned.*accumulator.*perContainer/);
  });
});
