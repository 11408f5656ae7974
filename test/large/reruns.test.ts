import { test } from 'vitest';
import { trial } from '../resume/trial.js';
import { useContext } from '../support/context.js';
import { listenTo } from '../support/reruns.js';

const sc = useContext();
const seeds = (first: number, count: number) => Array.from({ length: count }, (_, index) => first + index);

test.each([
  ...seeds(100, 16).map((seed) => ['signal', seed] as const),
  ...seeds(200, 4).map((seed) => ['SIGKILL', seed] as const),
])('reruns equal runs from scratch, with runs stopped by %s: seed %i', (stopsBy, seed) => {
  listenTo(sc());
  return trial(sc(), seed, stopsBy);
});
