import { crc32 } from 'node:zlib';
import { CorruptDataError } from '../../errors.js';
import { resultBytes, resultTooLarge } from '../../protocol/limits.js';
import type { Collected } from '../../protocol/plan.js';
import type { RddNode, Wrap } from '../plan/rdd-node.js';
import { decodeResults, type ResultContainer } from './decode-results.js';
import { askedBy } from './demands.js';
import type { JobAttempt } from './job-attempt.js';
import { runStage } from './stage.js';
import { type TaskSet, upTo } from './task-set.js';

export interface ResultOptions {
  /** All of them, unless given. */
  readonly partitions?: readonly number[];
  readonly wrap?: Wrap;
  /** If false, the partition is not computed, and `wrap` makes the whole plan. */
  readonly computes?: boolean;
  /** The most rows from each. */
  readonly limit?: number;
  readonly hasEffects?: boolean;
  /** What the caller will put the rows in. An array, unless given. */
  readonly into?: ResultContainer;
  /** Whether the job goes on to read more of the same rows. It does after any stage but the action's own. */
  readonly precedes?: boolean;
  /** Whether `maxResultMb` holds although it is not the action's own stage. */
  readonly isLimited?: boolean;
  /** The action's own stage, unless given. */
  readonly stage?: Pick<TaskSet, 'kind' | 'key' | 'site'>;
}

/** What is common to the stages that an action asks for. */
export function resultTasks(
  jobAttempt: JobAttempt,
  node: RddNode,
  options: ResultOptions = {},
): Omit<TaskSet, 'output'> {
  const { partitions = upTo(node.partitions), computes = true, hasEffects } = options;
  const stage = options.stage ?? {
    kind: 'result',
    key: `result ${jobAttempt.actionStages++}`,
    site: jobAttempt.job.site,
  };
  const { wrap, precedes = options.stage !== undefined } = options;
  const asks = computes ? askedBy(node, stage.site, jobAttempt.services, wrap, precedes) : undefined;
  return { ...stage, node, partitions, computes, hasEffects, asks };
}

/** Work whose tasks each give a `Collected`. */
export function collectingTasks(
  jobAttempt: JobAttempt,
  node: RddNode,
  options: ResultOptions,
  maxBytes: number,
): TaskSet {
  return {
    ...resultTasks(jobAttempt, node, options),
    output(plan, root, partition) {
      options.wrap?.(plan, root, partition);
      const uri = plan.writes(`${jobAttempt.services.backend.root}/results/${plan.attemptId}`);
      return { to: 'driver', uri, maxBytes, limit: options.limit };
    },
  };
}

/** The rows of each partition, in the order asked for. */
export async function collectPartitions(
  jobAttempt: JobAttempt,
  node: RddNode,
  options: ResultOptions = {},
): Promise<unknown[][]> {
  const { backend, shipper, cleaner, settings } = jobAttempt.services;
  // The limit is on what the user asked for, not on the samples and counts that planning takes.
  const maxResultBytes = options.stage && !options.isLimited ? Number.POSITIVE_INFINITY : settings.maxResultBytes;
  const results = new Map<number, Uint8Array>();
  let total = 0;
  const taskSet = collectingTasks(jobAttempt, node, options, maxResultBytes);
  await runStage(jobAttempt, {
    ...taskSet,
    load(value, { rows }) {
      const stored = value as Collected;
      if (stored instanceof Uint8Array) return undefined;
      if (total + resultBytes(stored.bytes, rows) > maxResultBytes) throw resultTooLarge(maxResultBytes);
      return backend.store.get(stored.uri).then((bytes) => {
        void cleaner.delete([stored.uri]);
        if (crc32(bytes) !== stored.checksum) throw new CorruptDataError(`${stored.uri} is damaged.`);
        return bytes;
      });
    },
    accept(value, partition, _, { rows }) {
      total += resultBytes((value as Uint8Array).length, rows);
      if (total > maxResultBytes) throw resultTooLarge(maxResultBytes);
      results.set(partition, value as Uint8Array);
    },
  });
  const parts = taskSet.partitions.map((partition) => results.get(partition) as Uint8Array);
  return decodeResults(parts, shipper.classes, options.into ?? 'array');
}
