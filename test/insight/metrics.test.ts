import { describe, expect, test, vi } from 'vitest';
import { formatBytes, formatDuration, formatUsd } from '../../src/driver/insight/format.js';
import { Insight } from '../../src/driver/insight/insight.js';
import { partitionsOf, rdd, Script } from './script.js';

describe('the bill', () => {
  test('prices time, invocations and the requests of tasks and driver', () => {
    const script = new Script();
    script.job([rdd(0)], [{ requests: { get: 1000, put: 100, list: 10, delete: 5 } }, { durationMs: 499.2 }]);
    script.driverRequests.put = 90;
    const { costUsd, requests, bill } = script.insight.metrics();
    expect(requests).toEqual({ invoke: 2, get: 1000, put: 190, list: 10, delete: 5 });
    expect(bill.gbSeconds).toBe(3);
    expect(costUsd).toBeCloseTo(3 * 0.0000166667 + 0.0000004 + 0.0004 + 0.001, 12);
    expect(script.insight.costUsd()).toBe(costUsd);
    expect(bill.lines.map(({ label }) => label)).toEqual(['count at /app/job.ts:99', 'driver']);
    expect(bill.hypothetical).toBe(false);
  });

  test('charges failed and discarded attempts, but not throttled ones', () => {
    const script = new Script({ prices: { invoke: 1, gbSecond: 10 } });
    script.job([rdd(0)], [{ status: 'throttled' }, { status: 'failed' }, { status: 'discarded' }]);
    expect(script.insight.metrics()).toMatchObject({ costUsd: 42, tasks: 0, requests: { invoke: 3 } });
  });

  test("puts an invocation outside any job on the driver's line", () => {
    const { insight } = new Script({ prices: { invoke: 1, gbSecond: 10 } });
    insight.noteInvocation(500);
    expect(insight.metrics()).toMatchObject({ tasks: 0, requests: { invoke: 1 }, bill: { lines: [{ costUsd: 11 }] } });
  });

  test('prices a local run as on a default stack, and says that it is not real', () => {
    const script = new Script({ backend: 'local' }, { remote: false, memoryMb: 12_000 });
    const { hypothetical, memoryMb, prices } = script.insight.metrics().bill;
    expect([hypothetical, memoryMb, prices.gbSecond]).toEqual([true, 1769, 0.0000133334]);
  });

  test.each([
    [{ gbsecond: 1 }, /prices\.gbsecond.*gbSecond/],
    [{ get: -1 }, /prices\.get/],
    [{ put: '1' }, /prices\.put/],
    [{ list: NaN }, /prices\.list/],
    [3, /must be an object/],
  ])('refuses the prices %j', (prices, message) => {
    expect(() => new Insight({ backend: 'local', progress: false, prices: prices as never })).toThrow(message);
  });

  test('stays exact after old stages are forgotten', () => {
    const script = new Script();
    for (let job = 0; job < 2500; job++) script.job([rdd(0)], [{ requests: { get: 2, put: 1, list: 0, delete: 0 } }]);
    const { jobs, tasks, costUsd, bill } = script.insight.metrics();
    expect([jobs, tasks, bill.lines.length]).toEqual([2500, 2500, 2002]);
    expect(bill.lines[0]).toMatchObject({ label: 'earlier stages', requests: { invoke: 500, get: 1000 } });
    expect(bill.lines.reduce((sum, line) => sum + line.costUsd, 0)).toBeCloseTo(costUsd, 10);
  });
});

test('a retry is a failed attempt that another followed', () => {
  const script = new Script();
  const failed = { status: 'failed', partition: 0 } as const;
  script.job([rdd(0)], [failed, failed, { partition: 0 }, { status: 'throttled', partition: 1 }, { partition: 1 }]);
  script.job([rdd(0)], [failed], new Error('for good'));
  expect(script.insight.metrics()).toMatchObject({ retries: 2, tasks: 2, requests: { invoke: 6 } });
});

test('a loop over a growing lineage reads it a bounded amount, and still gets advice', () => {
  const script = new Script();
  const lineage = Array.from({ length: 5000 }, (_, id) => rdd(id));
  const read = vi.fn(() => lineage);
  for (let job = 0; job < 500; job++) script.job(read, [{}]);
  expect(read.mock.calls.length).toBeLessThan(50);
  lineage.push(rdd(5000));
  for (let job = 0; job < 2; job++) script.job(read, [{ computed: partitionsOf(0, 5000) }]);
  expect(script.insight.metrics().advice).toMatchObject([{ rddId: 5000, location: '/app/job.ts:5010' }]);
});

describe('listeners', () => {
  test('one that throws or rejects is reported once, and the others still hear', async () => {
    const script = new Script();
    const warnings: string[] = [];
    const heard = vi.fn();
    script.insight.on('warning', ({ message }) => warnings.push(message));
    script.insight.on('taskEnd', () => {
      throw new Error('thrown');
    });
    script.insight.on('taskEnd', () => Promise.reject(new Error('rejected')));
    const off = script.insight.on('taskEnd', heard);
    script.job([rdd(0)], [{}, {}]);
    off();
    script.job([rdd(0)], [{}]);
    await Promise.resolve();
    expect(heard).toHaveBeenCalledTimes(2);
    expect(warnings).toEqual([expect.stringMatching(/taskEnd.*thrown/), expect.stringMatching(/taskEnd.*rejected/)]);
  });

  test('a warning is printed only if nobody listens', () => {
    const { insight } = new Script();
    const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    insight.emit('warning', { message: 'first' });
    insight.on('warning', () => {});
    insight.emit('warning', { message: 'second' });
    const printed = write.mock.calls.map(([text]) => text);
    write.mockRestore();
    expect(printed).toEqual(['lambda-rdd: first\n']);
  });

  test('an unknown event is refused with the list of real ones', () => {
    expect(() => new Script().insight.on('taskend' as never, () => {})).toThrow(/"taskend".*taskEnd/);
  });
});

test('figures round up into the next unit', () => {
  const durations = [0.04, 9.96, 999.6, 59_960, 3_599_600].map(formatDuration);
  expect(durations).toEqual(['0 ms', '10 ms', '1.0 s', '1 min 0 s', '1 h 0 min']);
  expect([0, 1023, 1536, 2 ** 50].map(formatBytes)).toEqual(['0 B', '1023 B', '1.5 KiB', '1024.0 TiB']);
  expect([0, 0.0000123, 0.5, 1234.5].map((usd) => formatUsd(usd))).toEqual(['$0', '$0.000012', '$0.50', '$1234.50']);
});
