// biome-ignore-all lint/complexity/noCommaOperator: users write this, so it must travel
import { createHash } from 'node:crypto';
import { parse } from 'acorn';
import { ClosureError, perContainer, TaskError, taskContext, UsageError } from 'lambda-rdd';
import picomatch from 'picomatch';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { newContext, useContext } from '../support/context.js';

const sc = useContext();
const apply = (f, input: unknown = 2) => sc().parallelize([input], 1).map(f).first();
const failureOf = (action: Promise<unknown>) =>
  action.then(
    () => expect.fail('It should have failed.'),
    (error) => error,
  );

describe('functions', () => {
  test('see their variables as they were at the transformation', async () => {
    let offset = 1;
    const table = new Map([[2, 'two']]);
    const rdd = sc()
      .parallelize([2], 1)
      .map((x) => [x + offset, table.get(x)]);
    offset = 100;
    table.clear();
    expect(await rdd.collect()).toEqual([[3, 'two']]);
  });

  test('have a copy of their own in each task', async () => {
    const seen: number[] = [];
    expect(
      await sc()
        .range(0, 8, 1, 8)
        .map((x) => seen.push(x))
        .collect(),
    ).toEqual(Array(8).fill(1));
  });

  test('that look alike keep their own variables in one task, and share only what they shared on the driver', async () => {
    class Letter {
      constructor(readonly text) {}
    }
    const numbering =
      (counter = { next: 0 }) =>
      (letter) =>
        new Letter(`${letter.text}${counter.next++}`);
    const through = (...functions) =>
      functions
        .reduce((rdd, f) => rdd.map(f), sc().parallelize([new Letter('a'), new Letter('b')], 1))
        .map((letter) => letter instanceof Letter && letter.text)
        .collect();
    expect(await through(numbering(), numbering(), numbering())).toEqual(['a000', 'b111']);
    // A table that a loop captures in each round is therefore built once.
    const shared = { next: 0 };
    expect(await through(numbering(shared), numbering(shared))).toEqual(['a01', 'b23']);
  });

  test("use Node's modules and packages, imported or loaded in the task", async () => {
    const isText = picomatch('*.txt');
    const use = (text) => [
      createHash('md5').update(text).digest('hex'),
      parse(text, { ecmaVersion: 2022 }).type,
      isText('a.txt'),
    ];
    expect(await apply(use, 'x')).toEqual(use('x'));
    const loaded = sc()
      .parallelize([1])
      .mapAsync(async () => (await import('acorn')).isIdentifierStart(97));
    expect(await loaded.first()).toBe(true);
  });

  test('carry a large closure', async () => {
    const weights = new Float64Array(1_000_000).fill(0.5);
    const ids = Array.from({ length: 1000 }, (_, i) => i - 0.5 * (i % 2));
    expect(await apply((i) => weights[i] + ids[i] + ids[i + 1])).toBe(5);
  });

  test("get the driver's environment by name, but never its AWS variables", async () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    await apply((x) => x);
    vi.stubEnv('CLOSURE_TEST', 'sent');
    vi.stubEnv('AWS_CLOSURE_TEST', 'kept');
    const shipped = sc()
      .parallelize([1], 1)
      .map(() => [process.env.CLOSURE_TEST, process.env.AWS_CLOSURE_TEST]);
    const computed = sc()
      .parallelize(['CLOSURE_TEST'], 1)
      .map((name) => process.env[name]);
    const setting = (name) => process.env[name];
    const mentioned = sc()
      .parallelize([1], 1)
      .map(() => setting('CLOSURE_TEST'));
    vi.unstubAllEnvs();
    expect(await mentioned.first()).toBe('sent');
    expect(await shipped.first()).toEqual(['sent', undefined]);
    await expect(computed.first()).rejects.toThrow('Write process.env.CLOSURE_TEST');
  });

  test('keep the class of records across a shuffle and a cache', async () => {
    class Money {
      constructor(public cents: number) {}
      plus(other: Money) {
        return new Money(this.cents + other.cents);
      }
    }
    const sums = sc()
      .parallelize([new Money(1), new Money(2)], 2)
      .keyBy(() => 'all')
      .cache()
      .reduceByKey((a, b) => a.plus(b));
    expect(
      await sums
        .values()
        .filter((sum) => sum instanceof Money)
        .collect(),
    ).toStrictEqual([new Money(3)]);
  });

  test('that capture an RDD are refused at the call', () => {
    const other = sc().range(0, 1);
    expect(() => other.map(() => other.count())).toThrow(ClosureError);
  });

  test('that throw give the file, the line and the error itself', async () => {
    class Rejected extends RangeError {
      record = { id: 7n };
    }
    const line = Number(/closures\.test\.ts:(\d+)/.exec(new Error().stack)[1]) + 2;
    const reject = () => {
      throw new Rejected('no good');
    };
    const error = await failureOf(apply(() => reject()));
    expect(error).toBeInstanceOf(TaskError);
    expect(error.message).toContain(`closures.test.ts:${line}`);
    expect(error.cause).toBeInstanceOf(Rejected);
    expect(error.cause).toMatchObject({ message: 'no good', record: { id: 7n } });
    expect(
      (
        await failureOf(
          apply(() => {
            throw { status: 404 };
          }),
        )
      ).cause,
    ).toEqual({ status: 404 });
  });
});

describe('broadcast', () => {
  test('is one value in each container, as it was when it was made', async () => {
    const list = [1];
    const shared = sc().broadcast(list);
    list.push(2);
    const copies = perContainer(() => new Set());
    const rows = sc()
      .range(0, 12, 1, 12)
      .map(() => [copies().add(shared.value).size, shared.value.length]);
    const twice = rows.map(([, length]) => [copies().add(shared.value).size, length]);
    expect(await twice.collect()).toEqual(Array(12).fill([1, 1]));
  });

  test('is read-only', async () => {
    const shared = sc().broadcast({ list: [1], map: new Map(), day: new Date(0), bytes: new Uint8Array(1) });
    const writes = [
      () => shared.value.list.push(2),
      () => void shared.value.map.set(1, 2),
      () => shared.value.day.setFullYear(2000),
      () => shared.value.bytes[0]++,
    ];
    for (const write of writes) await expect(apply(write)).rejects.toThrow(/read-only/);
    expect(await apply(() => shared.value)).toStrictEqual(shared.value);
  });

  test('keeps the keys of collectAsMap comparing by value', async () => {
    const shared = sc().broadcast(
      await sc()
        .parallelize([[[1, 'a'], 'found']])
        .collectAsMap(),
    );
    expect(await apply(() => shared.value.get([1, 'a']))).toBe('found');
  });
});

describe('accumulator', () => {
  test('counts its initial value once, and a retried task once', async () => {
    const total = sc().accumulator(100);
    await sc()
      .range(1, 5, 1, 4)
      .foreach((x) => {
        total.add(x);
        if (x === 2 && taskContext().attempt === 0) throw new Error('once');
      });
    total.add(1000);
    await sc().parallelize([5000, 5000]).foreach(total.add);
    expect(total.value).toBe(11_110);
  });

  test('merges with a function that changes its argument, and leaves the records alone', async () => {
    const all = sc().accumulator([0], (a, b) => (a.push(...b), a));
    const words = sc().accumulator(new Set(), (set, word) => set.add(word));
    const rows = sc()
      .parallelize([[1], [2], [3]], 2)
      .map((row) => (all.add(row), words.add(`w${row}`), row));
    expect(await rows.collect()).toEqual([[1], [2], [3]]);
    expect([all.value.sort(), words.value]).toEqual([[0, 1, 2, 3], new Set(['w1', 'w2', 'w3'])]);
  });

  test('refuses to be read in a task, to sum text, and to serve another context', async () => {
    const total = sc().accumulator(0);
    await expect(apply(() => total.value)).rejects.toThrow('only on the driver');
    await expect(apply(() => total.add('1'))).rejects.toThrow('sums numbers was given a string');
    expect(() => sc().accumulator([])).toThrow(UsageError);
    const other = await newContext();
    expect(() => other.range(0, 1).map(() => total.add(1))).toThrow('`total` belongs to another context');
  });
});

describe('perContainer', () => {
  test('makes its value once in each container, and what it captured serves every task', async () => {
    const uses = sc().accumulator(0);
    const client = perContainer(async () => ({ id: Math.random(), use: () => uses.add(1) }));
    const rows = sc()
      .range(0, 12, 1, 12)
      .mapAsync(async () => {
        (await client()).use();
        return [taskContext().containerId, (await client()).id];
      });
    const pairs = await rows.collect();
    expect(new Set(pairs.map(([, id]) => id)).size).toBe(new Set(pairs.map(([container]) => container)).size);
    expect(uses.value).toBe(12);
  });

  test('an instance that it made adds to the task that calls it', async () => {
    const uses = sc().accumulator(0);
    class Client {
      use() {
        uses.add(1);
      }
    }
    const client = perContainer(() => new Client());
    const tasks = sc().range(0, 8, 1, 8);
    await tasks.foreach(() => client() instanceof Client);
    await tasks.foreach(() => client().use());
    expect(uses.value).toBe(8);
  });

  test('tries again after a failure', async () => {
    const client = perContainer(async () => {
      if (taskContext().attempt === 0) throw new Error('not yet');
      return 'connected';
    });
    expect(
      await sc()
        .parallelize([1], 1)
        .mapAsync(() => client())
        .first(),
    ).toBe('connected');
  });
});

test('taskContext() is for tasks', async () => {
  expect(
    await sc()
      .range(0, 3, 1, 3)
      .map(() => taskContext().partition)
      .collect(),
  ).toEqual([0, 1, 2]);
  expect(taskContext).toThrow(UsageError);
});
