import { UsageError } from '../../errors.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import type { Summary } from '../../protocol/plan.js';
import { copyValue } from '../../storage/codec/copy.js';
import { Meter } from '../../storage/codec/meter.js';
import { compareKeys } from '../../values/key-order.js';
import { addToMoments, noMoments } from '../../values/moments.js';
import { seededRandom } from '../../values/random.js';
import { sketchOf } from '../../values/sketches/sketch-of.js';
import { kindOf } from '../../values/value-kinds.js';
import type { TaskCode } from '../code/task-code.js';
import { type Fragment, into, type LoopWriter, sinkOf } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import type { Operator } from '../task-scope.js';

interface Summariser {
  readonly fragment: Fragment;
  rows(): unknown[];
}

type Fn = (...args: unknown[]) => unknown;

export const summarise: Operator<'summary'> = async ({ input, summary }, downstream, task) => {
  const { fragment, rows } = summariserOf(summary, task.code);
  await task.run(input, into(sinkOf(fragment)));
  await new Pipeline(downstream, task.code.classes).feedAll([rows()]);
};

function notANumber(row: unknown): never {
  throw new UsageError(
    `This action needs numbers, but met ${kindOf(row)}. Convert the records first, as with map(Number).`,
  );
}

/** Folds rows into `total`, a variable of the loop itself. `next` writes its next value. */
function folding(
  id: string,
  start: unknown,
  helpers: Fragment['constants'],
  next: (loop: LoopWriter, names: Readonly<Record<string, string>>) => string,
): Summariser {
  const state = [start];
  const write: Fragment['write'] = (loop, { saved, ...names }) => {
    loop.before.line(`let total = ${saved}[0];`);
    loop.line(`total = ${next(loop, names)};`);
    loop.result = 'total';
  };
  const finish = (total: unknown): void => {
    state[0] = total;
  };
  return { fragment: { id, constants: { saved: state, ...helpers }, write, finish }, rows: () => state };
}

function adding(id: string, add: (row: never) => void, rows: () => unknown[]): Summariser {
  return {
    fragment: { id, constants: { add }, write: (loop, { add: call }) => loop.line(`${call}(${loop.row()});`) },
    rows,
  };
}

/** Shares nothing with the value, not even the text that its strings were cut from. */
const ownCopy = <T>(value: T, classes: ClassResolver): T => new Meter().keep(copyValue(value, classes)) as T;

const NOTHING_YET = Symbol('nothing yet');

function summariserOf(summary: Summary, code: TaskCode): Summariser {
  switch (summary.of) {
    case 'count':
      return folding('count', 0, {}, () => 'total + 1');
    case 'sum':
      return folding('sum', 0, { fail: notANumber }, (loop, { fail }) => {
        const row = loop.row();
        return `total + (typeof ${row} === 'number' ? ${row} : ${fail}(${row}))`;
      });
    case 'aggregate': {
      const [zero, fn] = code.values(summary.code) as [unknown, Fn];
      const start = copyValue(zero, code.classes);
      return folding(
        `aggregate ${code.sourceId(fn)}`,
        start,
        { add: fn },
        (loop, { add }) => `${add}(total, ${loop.row()})`,
      );
    }
    case 'reduce': {
      const fn = code.values(summary.code)[0] as Fn;
      const first = (row: unknown): unknown => copyValue(row, code.classes);
      const { fragment, rows } = folding(
        `reduce ${code.sourceId(fn)}`,
        NOTHING_YET,
        { start: first, add: fn },
        (loop, { start, add }) => {
          return `typeof total === 'symbol' ? ${start}(${loop.row()}) : ${add}(total, ${loop.row()})`;
        },
      );
      return { fragment, rows: () => rows().filter((total) => total !== NOTHING_YET) };
    }
    case 'moments': {
      const moments = noMoments();
      return adding(
        'moments',
        (row) => addToMoments(moments, typeof row === 'number' ? row : notANumber(row)),
        () => [moments],
      );
    }
    case 'sketch': {
      const { empty, add } = sketchOf(summary.spec);
      return folding(
        `sketch ${summary.spec.of}`,
        empty(),
        { add },
        (loop, names) => `${names.add}(total, ${loop.row()})`,
      );
    }
    case 'histogram':
      return histogram(summary.edges);
    case 'keySample':
      return keySample(summary.size, summary.seed, code.classes);
    case 'best': {
      const keyOf = summary.code === undefined ? undefined : (code.values(summary.code)[0] as Fn);
      return best(summary.count, summary.ascending ? 1 : -1, keyOf, code.classes);
    }
  }
}

/** Each bucket holds its lower edge, and the last its upper edge too. */
function histogram(edges: readonly number[]): Summariser {
  const counts = edges.slice(1).map(() => 0);
  const add = (row: unknown): void => {
    const value = typeof row === 'number' ? row : notANumber(row);
    if (!(value >= edges[0] && value <= edges[counts.length])) return;
    let [low, high] = [0, counts.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >>> 1;
      if (value >= edges[middle]) low = middle;
      else high = middle - 1;
    }
    counts[low]++;
  };
  return adding('histogram', add, () => [counts]);
}

/** A reservoir sample. It draws how many keys to pass over, so most keys cost one comparison. */
function keySample(size: number, seed: number, classes: ClassResolver): Summariser {
  const random = seededRandom(seed);
  const sample: unknown[] = [];
  const state = { seen: 0, nextTaken: 1 };
  let weight = 1;
  const take = (key: unknown): void => {
    sample[sample.length < size ? sample.length : Math.floor(random() * size)] = ownCopy(key, classes);
    if (sample.length === size) weight *= (1 - random()) ** (1 / size);
    state.nextTaken += 1 + (weight < 1 ? Math.floor(Math.log(1 - random()) / Math.log(1 - weight)) : 0);
  };
  const write: Fragment['write'] = (loop, { counter, take: call }) => {
    loop.line(`if (++${counter}.seen === ${counter}.nextTaken) ${call}(${loop.pair()[0]});`);
  };
  return {
    fragment: { id: 'keySample', constants: { counter: state, take }, write },
    rows: () => [[state.seen, sample]],
  };
}

/** Keeps up to twice as many as are wanted, then cuts back; after that most rows fail one comparison. */
function best(count: number, sign: number, keyOf: Fn | undefined, classes: ClassResolver): Summariser {
  let leaders: [key: unknown, row: unknown][] = [];
  let last: (typeof leaders)[number] | undefined;
  const cut = (): unknown[] => {
    leaders = leaders.sort((a, b) => sign * compareKeys(a[0], b[0])).slice(0, count);
    last = leaders[count - 1];
    return leaders;
  };
  const add = (row: unknown): void => {
    const key = keyOf ? keyOf(row) : row;
    if (last && sign * compareKeys(key, last[0]) >= 0) return;
    if (leaders.push(ownCopy([key, row], classes)) === 2 * count) cut();
  };
  return adding('best', add, cut);
}
