import { expect, test } from 'vitest';
import { contextOn } from '../support/context-on.js';
import { backendOf, done, replyOf, rowsOf } from '../support/made-up-replies.js';
import { VirtualClock } from '../support/virtual-clock.js';

function countingContext() {
  const clock = new VirtualClock();
  const requests = [];
  async function invoke(request) {
    requests.push(request);
    await clock.sleep(100);
    return replyOf(done(rowsOf([1])));
  }
  return { clock, requests, sc: contextOn(backendOf({ slots: 2, elastic: true, invoke }, 2), {}, clock) };
}

test('jobs take turns, so a small one does not wait for a large one', async () => {
  const { sc, clock } = countingContext();
  const endOf = (tasks: number) =>
    sc
      .range(0, tasks, 1, tasks)
      .count()
      .then(() => clock.now());
  const [large, small, medium] = await clock.run(Promise.all([200, 1, 10].map(endOf)));
  expect([small, medium, large]).toEqual([200, 1200, 10_600]);
});

test('a task below a long chain of unions gets a short plan', async () => {
  const { sc, clock, requests } = countingContext();
  const computed = [];
  sc.on('taskEnd', (task) => computed.push(task.computed.length));
  let all = sc.emptyRDD<number>();
  for (let day = 0; day < 500; day++) all = all.union(sc.range(day, day + 1, 1, 1));
  expect(await clock.run(all.count())).toBe(500);
  expect(requests.map(({ plan }) => plan[0].start)).toEqual(Array.from({ length: 500 }, (_, day) => day));
  expect(Math.max(...computed)).toBe(2);
});
