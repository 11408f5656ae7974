import { compressionByName } from '../../formats/compressions/registry.js';
import type { TaskPlan } from '../../protocol/plan.js';

/** The compressed file that is all of a task's input, if there is one. No number of partitions would share it out. */
export function wholeFileOf(plan: TaskPlan): string | undefined {
  const slices = plan.flatMap((node) => (node.kind === 'files' ? node.split.slices : []));
  return slices.length === 1 && compressionByName(slices[0].file.path) ? slices[0].file.path : undefined;
}

/** What to do about a task that ran out of time. `limit` names the setting that gives it more, if one can. */
export function timeoutAdvice(plan: TaskPlan, limit: string | undefined): string {
  const file = wholeFileOf(plan);
  const otherwise = `Otherwise ${limit ? `raise ${limit}, or ` : ''}look for an endless loop.`;
  if (!file) return `Use more partitions. ${otherwise}`;
  return (
    `${file} is compressed, so one task has to read all of it. Split it into several files, or store it uncompressed. ` +
    `If your functions take the time, call repartition() before them. ${otherwise}`
  );
}
