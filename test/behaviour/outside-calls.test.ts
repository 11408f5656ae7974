import { get } from 'node:http';
import { UsageError } from 'lambda-rdd';
import { describe, expect, test } from 'vitest';
import { newContext, uniqueName, useContext } from '../support/context.js';
import { countingService } from '../support/counting-service.js';

const sc = useContext();
const upTo = (count: number) => Array.from({ length: count }, (_, i) => i);

const asking = (url: string) => (n: number) =>
  new Promise<number>((resolve, reject) => {
    get(`${url}/${n}`, (response) => {
      response.resume();
      if (response.statusCode === 200) resolve(n);
      else reject(new Error(`Status ${response.statusCode}`));
    }).on('error', reject);
  });

describe('mapAsync', () => {
  test.each([
    ['one task at a time', 3, undefined],
    ['in lanes', 4, 2],
  ])('keeps one rate over all tasks and jobs: %s', async (_, partitions, concurrency) => {
    const stamps = sc()
      .range(0, 12, 1, partitions)
      .mapAsync(async () => performance.timeOrigin + performance.now(), { ratePerSecond: 20, concurrency });
    const times = (await Promise.all([stamps.collect(), stamps.collect()])).flat().sort((a, b) => a - b);
    expect(times).toHaveLength(24);
    // Any 22 calls take over a second. One more than the rate allows for lanes that start together.
    expect(Math.min(...times.slice(22).map((time, i) => time - times[i]))).toBeGreaterThan(1000);
  });

  test('retries only the record that failed', async () => {
    const service = await countingService((id, earlier) => id === '70' && earlier < 2);
    expect(await sc().range(0, 100, 1, 2).mapAsync(asking(service.url), { retries: 2 }).collect()).toEqual(upTo(100));
    expect(service.calls).toHaveLength(102);
  });

  test('fails the job when a record has had its retries, and repeats no other', async () => {
    const service = await countingService((id) => id === '2');
    await expect(sc().range(0, 3, 1, 1).mapAsync(asking(service.url), { retries: 1 }).count()).rejects.toThrow(
      'Status 429',
    );
    expect(service.calls.map(({ id }) => id).sort()).toEqual(['0', '1', '2', '2']);
  });

  test.each([
    ['sortBy', (rdd) => rdd.sortBy((n) => -n).collect(), upTo(20).reverse()],
    [
      'sortByKey',
      (rdd) =>
        rdd
          .keyBy((n) => n)
          .sortByKey()
          .values()
          .collect(),
      upTo(20),
    ],
    [
      'zipWithIndex',
      (rdd) =>
        rdd
          .map((n) => () => n)
          .zipWithIndex()
          .values()
          .collect(),
      upTo(20),
    ],
    [
      'filter and zipWithIndex',
      (rdd) =>
        rdd
          .filter((n) => n % 2)
          .zipWithIndex()
          .values()
          .collect(),
      upTo(10),
    ],
    ['takeSample', async (rdd) => (await rdd.takeSample(false, 3, 1)).length, 3],
    ['histogram', async (rdd) => (await rdd.histogram(2))[1], [10, 10]],
  ])('%s repeats no call', async (_, action, wanted) => {
    const service = await countingService();
    const answers = sc().range(0, 20, 1, 2).mapAsync(asking(service.url));
    expect(await action(answers)).toEqual(wanted);
    expect(service.calls).toHaveLength(20);
    expect(answers.getStorageLevel().name).toBe('NONE');
  });

  test('refuses a wrong limit', () => {
    for (const options of [{ ratePerSecond: 0 }, { ratePerSecond: Number.NaN }, { retries: -1 }, { retries: 1.5 }])
      expect(() =>
        sc()
          .range(1)
          .mapAsync((n) => n, options),
      ).toThrow(UsageError);
  });
});

describe('pipe', () => {
  test('runs once for each partition, empty ones too', async () => {
    const words = sc().parallelize(['ant', '$(echo b); é'], 3);
    expect(await words.pipe('tr a-z A-Z').collect()).toEqual(['ANT', '$(ECHO B); é']);
    expect(await words.pipe(['wc', '-l']).map(Number).collect()).toEqual([0, 1, 1]);
  });

  test('splits a string into words, and adds variables', async () => {
    const one = sc().range(0, 1, 1, 1);
    expect(await one.pipe(`printf '%s\\n' "a b" c\\ d '' $HOME`).collect()).toEqual(['a b', 'c d', '', '$HOME']);
    expect(await one.pipe('printenv UNIT', { env: { UNIT: 'kg' } }).collect()).toEqual(['kg']);
    for (const command of ['', [], 'sort | uniq', "grep 'a", [1]]) expect(() => one.pipe(command)).toThrow(UsageError);
  });

  test('is resumed from a checkpoint, unless the command has changed', async () => {
    const name = uniqueName();
    const printed = (command: string) => sc().range(0, 1, 1, 1).pipe(command).checkpoint({ name }).first();
    const first = await printed('date +%s%N');
    expect(await printed('date +%s%N')).toBe(first);
    expect(await printed('cat')).toBe('0');
  });

  test('streams both ways', async () => {
    const endless = sc().range(0, 1e12, 1, 1);
    expect(await endless.pipe('cat').take(2)).toEqual(['0', '1']);
    expect(await endless.pipe('head -n 1').collect()).toEqual(['0']);
  });

  test('fails with what the command said, or with what failed before it', async () => {
    const rows = sc().range(0, 3, 1, 1);
    const failing = rows.map(() => {
      throw new UsageError('No row.');
    });
    await Promise.all([
      expect(rows.pipe(['sh', '-c', 'echo Broken >&2; exit 3']).count()).rejects.toThrow('exited with code 3: Broken'),
      expect(rows.pipe('no-such-program').count()).rejects.toThrow('cannot start no-such-program'),
      expect(failing.pipe('wc -l').count()).rejects.toThrow('No row.'),
    ]);
  });
});

test('zipWithIndex takes records that cannot be kept between its passes, and says that calls are repeated', async () => {
  const context = await newContext();
  const warnings = [];
  context.on('warning', ({ message }) => warnings.push(message));
  const indexed = context
    .range(0, 4, 1, 2)
    .mapAsync(async (n) => ({ n, read: () => n * 10 }))
    .filter(({ n }) => n > 0)
    .zipWithIndex();
  expect(await indexed.map(([{ read }, index]) => read() + index).collect()).toEqual([10, 21, 32]);
  expect(warnings).toEqual([expect.stringMatching(/^zipWithIndex at .* are repeated/)]);
});
