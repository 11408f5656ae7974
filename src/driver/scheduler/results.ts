import { crc32 } from 'node:zlib';
import { CorruptDataError } from '../../protocol/errors.js';
import { resultBytes, resultTooLarge } from '../../protocol/limits.js';
import type { Collected } from '../../protocol/plan.js';
import { decodeRows } from '../../storage/codec/block.js';
import type { RddNode, Wrap } from '../lineage/rdd-node.js';
import type { Round } from './round.js';
import { runWork } from './run-work.js';
import { upTo, type Work } from './work.js';

export interface ResultOptions {
  /** All of them, unless given. */
  readonly partitions?: readonly number[];
  readonly wrap?: Wrap;
  /** If false, the partition is not computed, and `wrap` makes the whole plan. */
  readonly computes?: boolean;
  /** The most rows from each. */
  readonly limit?: number;
  readonly hasEffects?: boolean;
  /** The action's own stage, unless given. */
  readonly stage?: Pick<Work, 'kind' | 'key' | 'site'>;
}

/** What is common to the stages that an action asks for. */
export function resultWork(round: Round, node: RddNode, options: ResultOptions = {}): Omit<Work, 'output'> {
  const { partitions = upTo(node.partitions), computes = true, hasEffects } = options;
  const stage = options.stage ?? { kind: 'result', key: `result ${round.actionStages++}`, site: round.job.site };
  return { ...stage, node, partitions, computes, hasEffects };
}

/** Work whose tasks each give a `Collected`. */
export function collectingWork(round: Round, node: RddNode, options: ResultOptions, maxBytes: number): Work {
  return {
    ...resultWork(round, node, options),
    output(plan, root, partition) {
      options.wrap?.(plan, root, partition);
      const uri = plan.writes(`${round.services.backend.root}/results/${plan.attemptId}`);
      return { to: 'driver', uri, maxBytes, limit: options.limit };
    },
  };
}

/** The rows of each partition, in the order asked for. */
export async function collectPartitions(
  round: Round,
  node: RddNode,
  options: ResultOptions = {},
): Promise<unknown[][]> {
  const { backend, shipper, janitor, settings } = round.services;
  // The limit is on what the user asked for, not on the samples and counts that planning takes.
  const maxResultBytes = options.stage ? Number.POSITIVE_INFINITY : settings.maxResultBytes;
  const results = new Map<number, Uint8Array>();
  let total = 0;
  const work = collectingWork(round, node, options, maxResultBytes);
  await runWork(round, {
    ...work,
    load(value, { rows }) {
      const stored = value as Collected;
      if (stored instanceof Uint8Array) return undefined;
      if (total + resultBytes(stored.bytes, rows) > maxResultBytes) throw resultTooLarge(maxResultBytes);
      return backend.store.get(stored.uri).then((bytes) => {
        void janitor.delete([stored.uri]);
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
  return work.partitions.map((partition) => decodeRows(results.get(partition) as Uint8Array, shipper.classes));
}
