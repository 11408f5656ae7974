import { compareKeys } from '../key-order.js';
import type { Sketch } from './sketch.js';

type Leader = [key: unknown, value: unknown];

/** The `count` largest values, largest first. Of equal ones, the earlier leads. */
export function largest(
  count: number,
  keyOf: (value: unknown) => unknown,
  copy: (leader: Leader) => unknown,
): Sketch<Leader[]> {
  return {
    empty: () => [],
    add(leaders, value) {
      const key = keyOf(value);
      if (leaders.length === count && (count === 0 || compareKeys(key, leaders[count - 1][0]) <= 0)) return leaders;
      let [low, high] = [0, leaders.length];
      while (low < high) {
        const middle = (low + high) >>> 1;
        if (compareKeys(key, leaders[middle][0]) > 0) high = middle;
        else low = middle + 1;
      }
      leaders.splice(low, 0, copy([key, value]) as Leader);
      if (leaders.length > count) leaders.pop();
      return leaders;
    },
    merge: (leaders, later) => [...leaders, ...later].sort(([a], [b]) => compareKeys(b, a)).slice(0, count),
    read: (leaders) => leaders.map(([, value]) => value),
  };
}
