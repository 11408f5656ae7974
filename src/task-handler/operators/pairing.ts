import { UsageError } from '../../errors.js';
import { type Chunk, rowsOf } from '../pipeline/chunk.js';
import type { Fragment } from '../pipeline/fragment.js';
import { numbering } from '../pipeline/steps.js';
import type { Leg, Opener } from '../task-scope.js';
import { spool } from './inputs.js';
import { pullRows } from './pull.js';

/** A leg with no rows, which acts once those before it have given theirs. */
function afterwards(act: () => void): Leg {
  function* noChunks(): Generator<Chunk> {
    yield* [];
    act();
  }
  return { from: noChunks() };
}

function unequalLengths(): never {
  throw new UsageError(
    'zip needs the same number of records in each partition of both RDDs. Otherwise, zipWithIndex both and join them.',
  );
}

export const zip: Opener<'zip'> = async ({ left, right }, task) => {
  const others = (await pullRows(right, task))[Symbol.iterator]();
  const nextOther = (): unknown => {
    const next = others.next();
    return next.done ? unequalLengths() : next.value;
  };
  const step: Fragment = {
    id: 'zip',
    constants: { nextOther },
    write: (loop, { nextOther: next }) => loop.setPair(loop.row(), loop.value('other', `${next}()`)),
  };
  return [{ from: left, steps: [step] }, afterwards(() => others.next().done || unequalLengths())];
};

export const cartesian: Opener<'cartesian'> = async ({ left, right }, task) => {
  const others = await spool(right, task);
  const step: Fragment = {
    id: 'cartesian',
    constants: { others, rowsIn: (chunk: Chunk) => rowsOf(chunk, task.code.classes) },
    write(loop, { others: spooled, rowsIn }) {
      const [row, chunk, other] = [loop.row(), loop.name('otherChunk'), loop.name('other')];
      loop.open(`for (const ${chunk} of ${spooled}.chunks())`);
      loop.open(`for (const ${other} of ${rowsIn}(${chunk}))`);
      loop.setPair(row, other);
    },
  };
  return [{ from: left, steps: [step] }, afterwards(() => others.clear())];
};

export const index: Opener<'index'> = async ({ input, start, count }) => {
  const counter = { next: start };
  const checkCount = (): void => {
    if (counter.next === start + count) return;
    throw new UsageError(
      `zipWithIndex counted ${count} records in a partition that then gave ${counter.next - start}. ` +
        'Its input is not the same each time: checkpoint() it first.',
    );
  };
  return [{ from: input, steps: [numbering(counter, 1, false)] }, afterwards(checkCount)];
};
