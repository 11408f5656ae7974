// biome-ignore-all lint/suspicious/noAssignInExpressions: users write this, so it must travel
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { decodeRows, encodeRows } from '../../src/storage/codec/block.js';
import { keysEqual } from '../../src/values/key-equality.js';
import { Link, ship } from './harness.js';

async function inOneTask(...functions) {
  const link = new Link();
  const closures = functions.map((fn) => link.capture(fn));
  const task = await link.open(...closures);
  return { copies: closures.map(({ hash }) => task.values(hash)[0]), warnings: link.warnings };
}

function stored(value) {
  const { classes } = new Link().shipper;
  return decodeRows(encodeRows([value], classes), classes)[0];
}

test('a lazy variable is filled in by the task, for all functions that share it', async () => {
  let table: Map<number, string> | undefined;
  function prepare() {
    if (!table) table = new Map([[1, 'one']]);
  }
  const lookUp = (key) => [prepare(), table.get(key)][1];
  expect((await ship(lookUp))(1)).toBe('one');
  expect(table).toBeUndefined();
});

test('a lazy variable that holds what cannot travel arrives unset', async () => {
  let controller: AbortController | undefined;
  const get = () => (controller ??= new AbortController());
  get().abort();
  expect((await ship(get))().signal.aborted).toBe(false);
});

test('a flag or a first row is no lazy value', () => {
  let isFirst = true;
  let header: unknown;
  const skip = () => {
    if (isFirst) isFirst = false;
  };
  for (const fn of [skip, (row) => (header ??= row)]) expect(() => new Link().capture(fn)).toThrow('is assigned to');
});

test('a WeakMap keeps the entries whose keys travel', async () => {
  const key = {};
  const memo = new WeakMap([[key, 'kept']]);
  expect((await ship(() => [memo.get(key), memo.get({})]))()).toEqual(['kept', undefined]);
});

test('private fields travel as they are now, in captures, records and keys', async () => {
  class Account {
    #balance: number;
    constructor(balance) {
      if (balance < 0) throw new RangeError('overdrawn');
      this.#balance = balance;
    }
    pay(sum) {
      return (this.#balance += sum);
    }
  }
  const account = new Account(5);
  account.pay(2);
  expect([(await ship(account)).pay(1), stored(account).pay(2)]).toEqual([8, 9]);
  expect([keysEqual(account, stored(account)), keysEqual(account, new Account(5))]).toEqual([true, false]);
});

test('any error is a record, with its cause and without what is no data', () => {
  const cause = new DOMException('too slow', 'TimeoutError');
  const error = Object.assign(new TypeError('failed', { cause }), { code: 7, retry() {} });
  error.self = error;
  const copy = stored(error);
  expect([copy instanceof TypeError, copy.message, { ...copy }]).toEqual([true, 'failed', { code: 7 }]);
  expect([copy.cause instanceof DOMException, copy.cause.name, copy.cause.code]).toEqual([true, 'TimeoutError', 23]);
});

test('objects of another realm are ordinary data', async () => {
  const foreign = runInNewContext('({ list: [1], when: new Date(0), table: new Map([[1, {}]]) })');
  const wanted = { list: [1], when: new Date(0), table: new Map([[1, {}]]) };
  expect([stored(foreign), await ship(foreign)]).toStrictEqual([wanted, wanted]);
});

test('the functions of a task share an object, but not one that only looks the same', async () => {
  const [state, other] = [{ last: null }, { last: null }];
  const write = (row) => {
    state.last = row;
  };
  const { copies, warnings } = await inOneTask(
    () => state.last,
    write,
    () => other.last,
  );
  copies[1]('row');
  expect([copies[0](), copies[2](), warnings]).toEqual(['row', null, []]);
});

test('a change that can only be lost is warned of, and a memo is not', async () => {
  const [stats, out, counts, memo] = [{ bad: 0 }, [], new Map(), new Map()];
  const { warnings } = await inOneTask((row) => {
    stats.bad++;
    out.push(row);
    counts.set(row, (counts.get(row) ?? 0) + 1);
    if (!memo.has(row)) memo.set(row, row * 2);
    return memo.get(row);
  });
  expect(warnings.map((text) => /changes `(\w+)`.*accumulator/.exec(text)?.[1])).toEqual(['stats', 'out', 'counts']);
});

test('a limiter is warned of', () => {
  class Semaphore {
    free = 2;
    take() {
      return this.free-- > 0;
    }
  }
  const slots = new Semaphore();
  const warnings = [];
  new Link({ warn: (text) => warnings.push(text) }).capture(() => slots.take());
  expect(warnings).toEqual([expect.stringMatching(/`slots`.*multiplied/)]);
});
