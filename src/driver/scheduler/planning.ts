import type { FileProbe } from '../../protocol/files.js';
import type { FileEnvironment } from '../files/environment.js';
import type { Planning, RddNode, Wrap } from '../plan/rdd-node.js';
import { countedInsteadOf } from './effects.js';
import type { JobAttempt } from './job-attempt.js';
import { collectPartitions } from './results.js';
import type { Services } from './services.js';
import { runStage } from './stage.js';
import { upTo } from './task-set.js';

/** `jobAttempt` is asked only when there are probes to run: a save begins before its job does. */
export function fileEnvironment(services: Services, node: RddNode, jobAttempt: () => JobAttempt): FileEnvironment {
  const { store, root, remote, parallelism, memoryMb } = services.backend;
  async function runProbes(probes: readonly FileProbe[]): Promise<unknown[]> {
    const answers: unknown[] = [];
    await runStage(jobAttempt(), {
      ...planningStage(node),
      node,
      partitions: upTo(probes.length),
      computes: false,
      output: (_, __, index) => ({ to: 'probe', probe: probes[index] }),
      accept(answer, index) {
        answers[index] = answer;
      },
    });
    return answers;
  }
  return { store, root, remote, parallelism, memoryMb, warn: services.warn, runProbes };
}

const planningStage = ({ id, site }: RddNode) => ({ kind: 'plan', key: `plan ${id}`, site }) as const;

const COUNTING: Wrap = (plan, input) => plan.add({ kind: 'summary', input, summary: { of: 'count' } });

export function planningFor(jobAttempt: JobAttempt, node: RddNode): Planning {
  const measure: Planning['measure'] = (parent, wrap) =>
    collectPartitions(jobAttempt, parent, { stage: planningStage(node), wrap });
  return {
    measure,
    count: async (parent) => (await measure(countedInsteadOf(parent), COUNTING)).map(([count]) => count as number),
    collect: (parent, wrap) =>
      collectPartitions(jobAttempt, parent, { stage: planningStage(node), wrap, isLimited: true }),
    layout: node.layout ?? 'even',
    files: fileEnvironment(jobAttempt.services, node, () => jobAttempt),
  };
}
