import { test } from 'vitest';
import { useContext } from '../support/context.js';
import { listenTo } from '../support/reruns.js';
import { trial } from './trial.js';

const sc = useContext();
const [first, count] = [Number(process.env.RERUN_SEED ?? 1), Number(process.env.RERUN_TRIALS ?? 3)];

test.each(Array.from({ length: count }, (_, index) => first + index))(
  'reruns equal runs from scratch: seed %i',
  (seed) => {
    listenTo(sc());
    return trial(sc(), seed, 'signal');
  },
);
