import { UsageError } from '../../errors.js';
import { type Fragment, through } from '../pipeline/fragment.js';
import { numbering } from '../pipeline/steps.js';
import type { Operator } from '../task-scope.js';
import { openRows, spool } from './partition-functions.js';

function unequalLengths(): never {
  throw new UsageError(
    'zip needs the same number of records in each partition of both RDDs. Otherwise, zipWithIndex both and join them.',
  );
}

export const zip: Operator<'zip'> = async ({ left, right }, downstream, task) => {
  const others = (await openRows(right, task))[Symbol.iterator]();
  const nextOther = (): unknown => {
    const next = others.next();
    return next.done ? unequalLengths() : next.value;
  };
  const step: Fragment = {
    id: 'zip',
    constants: { nextOther },
    write: (loop, { nextOther: next }) => loop.setPair(loop.row(), loop.value('other', `${next}()`)),
  };
  await task.run(left, through(step, downstream));
  if (!others.next().done) unequalLengths();
};

export const cartesian: Operator<'cartesian'> = async ({ left, right }, downstream, task) => {
  const step: Fragment = {
    id: 'cartesian',
    constants: { others: await spool(right, task) },
    write(loop, { others }) {
      const [row, rows, other] = [loop.row(), loop.name('rows'), loop.name('other')];
      loop.open(`for (const ${rows} of ${others})`);
      loop.open(`for (const ${other} of ${rows})`);
      loop.setPair(row, other);
    },
  };
  await task.run(left, through(step, downstream));
};

export const index: Operator<'index'> = async ({ input, start, count }, downstream, task) => {
  const counter = { next: start };
  await task.run(input, through(numbering(counter, 1, false), downstream));
  if (counter.next === start + count) return;
  throw new UsageError(
    `zipWithIndex counted ${count} records in a partition that then gave ${counter.next - start}. ` +
      'Its input is not the same each time: checkpoint() it first.',
  );
};
