import { inspect } from 'node:util';
import { UsageError } from '../../errors.js';
import type { Step } from '../../protocol/plan.js';
import { keysEqual } from '../../values/key-equality.js';
import { seededRandom } from '../../values/random.js';
import { sketchOf } from '../../values/sketches/sketch-of.js';
import { kindOf } from '../../values/value-kinds.js';
import { mapByValue } from '../../values/value-map.js';
import type { TaskCode } from '../code/task-code.js';
import type { Fragment, LoopWriter } from './fragment.js';
import { projection } from './projection.js';

type FunctionOp = 'map' | 'filter' | 'flatMap' | 'keyBy' | 'keyByKey' | 'mapValues' | 'flatMapValues';

/** `call` writes a call of the user's function; `each` opens a loop over what it returns. */
type WriteCall = (loop: LoopWriter, call: (argument: string) => string, each: (argument: string) => string) => void;

const FUNCTION_STEPS: Record<FunctionOp, WriteCall> = {
  map: (loop, call) => loop.setRow(call(loop.row())),
  filter: (loop, call) => loop.open(`if (${call(loop.row())})`),
  flatMap: (loop, _, each) => loop.setRow(each(loop.row())),
  keyBy: (loop, call) => loop.setPair(call(loop.row()), loop.row()),
  keyByKey: (loop, call) => loop.setPair(call(loop.pair()[0]), loop.row()),
  mapValues: (loop, call) => loop.setPair(loop.pair()[0], call(loop.pair()[1])),
  flatMapValues: (loop, _, each) => loop.setPair(loop.pair()[0], each(loop.pair()[1])),
};

function refusePromise(op: string, promise: Promise<unknown>): never {
  promise.catch(() => {});
  throw new UsageError(`The function given to ${op} returned a promise. Use mapAsync, which awaits it.`);
}

export function requireIterable(op: string, value: unknown): void {
  if (value instanceof Promise) refusePromise(op, value);
  if (typeof (value as Iterable<unknown> | undefined)?.[Symbol.iterator] === 'function') return;
  throw new UsageError(`The function given to ${op} returned ${kindOf(value)}. Return an array or another iterable.`);
}

function functionStep(op: FunctionOp, fn: unknown, code: TaskCode): Fragment {
  return {
    id: `${op} ${code.sourceId(fn as () => unknown)}`,
    constants: { [op]: fn, refusePromise, requireIterable },
    write(loop, { [op]: user, refusePromise: onPromise, requireIterable: checkIterable }) {
      const call = (argument: string): string => {
        const result = loop.value('result', `${user}(${argument})`);
        loop.line(
          `if (typeof ${result} === 'object' && ${result} instanceof Promise) ${onPromise}('${op}', ${result});`,
        );
        return result;
      };
      const each = (argument: string): string => {
        const [results, item] = [loop.value('results', `${user}(${argument})`), loop.name('item')];
        loop.line(`if (!Array.isArray(${results})) ${checkIterable}('${op}', ${results});`);
        loop.open(`for (const ${item} of ${results})`);
        return item;
      };
      FUNCTION_STEPS[op](loop, call, each);
    },
  };
}

/** Gives each row as many times as `copies` says. */
function repeat(id: string, copies: (key: unknown) => number, keyOf = (_: LoopWriter) => ''): Fragment {
  return {
    id,
    constants: { copies },
    write(loop, { copies: count }) {
      const left = loop.name('copiesLeft');
      loop.open(`for (let ${left} = ${count}(${keyOf(loop)}); ${left} > 0; ${left}--)`);
    },
  };
}

function poisson(mean: number, random: () => number): number {
  // Counts arrivals whose gaps are exponential, which stays exact for a large mean.
  let arrivals = 0;
  const gap = (): number => -Math.log(1 - random());
  for (let time = gap(); time < mean; time += gap()) arrivals++;
  return arrivals;
}

type Fractions = Map<unknown, number> | Record<string, number>;

function sampleByKey(step: Step & { op: 'sampleByKey' }, fractions: Fractions): Fragment {
  const random = seededRandom(step.seed, step.stream);
  const isMap = fractions instanceof Map;
  const byKey = mapByValue<unknown, number>(isMap ? [...fractions] : Object.entries(fractions));
  const copies = (key: unknown): number => {
    const fraction = byKey.get(isMap || typeof key === 'object' ? key : String(key));
    if (fraction === undefined)
      throw new UsageError(`sampleByKey has no fraction for the key ${inspect(key)}. Give every key one, even if 0.`);
    return step.withReplacement ? poisson(fraction, random) : Number(random() < fraction);
  };
  return repeat(step.op, copies, (loop) => loop.pair()[0]);
}

export function numbering(counter: { next: number }, step: number, asKey: boolean): Fragment {
  return {
    id: `number ${asKey}`,
    constants: { counter, step },
    write(loop, { counter: state, step: increment }) {
      const number = loop.value('number', `${state}.next`);
      loop.line(`${state}.next += ${increment};`);
      if (asKey) loop.setPair(number, loop.row());
      else loop.setPair(loop.row(), number);
    },
  };
}

export const REQUIRE_PAIRS: Fragment = { id: 'pairs', constants: {}, write: (loop) => void loop.pair() };

export function stepFragment(step: Step, code: TaskCode): Fragment {
  switch (step.op) {
    case 'keys':
    case 'values':
      return {
        id: step.op,
        constants: {},
        dropsKeys: step.op === 'values',
        write: (loop) => loop.setRow(loop.pair()[step.op === 'keys' ? 0 : 1]),
      };
    case 'pairs':
      return REQUIRE_PAIRS;
    case 'narrow':
      return { id: step.op, constants: {}, narrows: step, write() {} };
    case 'project':
      return projection(step.need);
    case 'asKey':
      return { id: step.op, constants: {}, write: (loop) => loop.setPair(loop.row(), '0') };
    case 'lookup':
      return {
        id: step.op,
        constants: { equal: keysEqual, wanted: code.values(step.code)[0] },
        write(loop, { equal, wanted }) {
          const [key, value] = loop.pair();
          loop.open(`if (${equal}(${key}, ${wanted}))`);
          loop.setRow(value);
        },
      };
    case 'number':
      return numbering({ next: step.start }, step.step, step.asKey);
    case 'bernoulli': {
      const random = seededRandom(step.seed, step.stream);
      return repeat(step.op, () => {
        const draw = random();
        return draw >= step.low && draw < step.high ? 1 : 0;
      });
    }
    case 'poisson': {
      const random = seededRandom(step.seed, step.stream);
      return repeat(step.op, () => poisson(step.mean, random));
    }
    case 'sampleByKey':
      return sampleByKey(step, code.values(step.fractions)[0] as Fractions);
    case 'readSketch':
      return {
        id: step.op,
        constants: { read: sketchOf(step.spec).read },
        write: (loop, { read }) => loop.setPair(loop.pair()[0], loop.value('answer', `${read}(${loop.pair()[1]})`)),
      };
    case 'pick': {
      let [position, next] = [0, 0];
      return repeat(step.op, () => {
        const first = next;
        while (step.positions[next] === position) next++;
        position++;
        return next - first;
      });
    }
    default:
      return { ...functionStep(step.op, code.values(step.code)[0], code), peek: step.peek };
  }
}
