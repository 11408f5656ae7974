import type { FileProbe } from '../../protocol/files.js';
import type { FileEnvironment } from '../files/environment.js';
import type { Planning, RddNode } from '../plan/rdd-node.js';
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

export function planningFor(jobAttempt: JobAttempt, node: RddNode): Planning {
  return {
    measure: (parent, wrap) => collectPartitions(jobAttempt, parent, { stage: planningStage(node), wrap }),
    collect: (parent, wrap) =>
      collectPartitions(jobAttempt, parent, { stage: planningStage(node), wrap, isLimited: true }),
    layout: node.layout ?? 'even',
    files: fileEnvironment(jobAttempt.services, node, () => jobAttempt),
  };
}
