import { UsageError } from '../../../errors.js';
import { resultBytes, resultTooLarge } from '../../../protocol/limits.js';
import type { RddNode, Wrap } from '../../plan/rdd-node.js';
import type { JobAttempt } from '../../scheduler/job-attempt.js';
import { collectPartitions } from '../../scheduler/results.js';
import { concat, summarising } from './run-action.js';

/** Counts the rows, draws their positions on the driver, and fetches just those: exact, in two passes. */
export async function takeSample(
  jobAttempt: JobAttempt,
  node: RddNode,
  withReplacement: boolean,
  k: number,
  random: () => number,
): Promise<unknown[]> {
  const counts = concat(
    await collectPartitions(jobAttempt, node, { wrap: summarising(() => ({ of: 'count' })), precedes: true }),
  ) as number[];
  const total = counts.reduce((a, b) => a + b, 0);
  if (total === 0) return [];
  const size = withReplacement ? k : Math.min(k, total);
  // Before the positions are drawn, which would themselves fill the driver.
  const { maxResultBytes } = jobAttempt.services.settings;
  if (resultBytes(0, size) > maxResultBytes) throw resultTooLarge(maxResultBytes);
  const below = (bound: number): number => Math.floor(random() * bound);
  const drawn = withReplacement ? Array.from({ length: size }, () => below(total)) : drawDistinct(size, total, below);

  const byPartition = new Map<number, number[]>();
  let [partition, start] = [0, 0];
  for (const position of Float64Array.from(drawn).sort()) {
    while (position >= start + counts[partition]) start += counts[partition++];
    if (!byPartition.has(partition)) byPartition.set(partition, []);
    byPartition.get(partition)?.push(position - start);
  }
  const wrap: Wrap = (plan, input, index) =>
    plan.add({ kind: 'step', input, step: { op: 'pick', positions: byPartition.get(index) ?? [] } });
  const rows = concat(await collectPartitions(jobAttempt, node, { partitions: [...byPartition.keys()], wrap }));
  if (rows.length < size) {
    throw new UsageError(
      'takeSample counted more records than it then found. Its input is not the same each time: checkpoint() it first.',
    );
  }
  for (let i = rows.length - 1; i > 0; i--) {
    const other = below(i + 1);
    [rows[i], rows[other]] = [rows[other], rows[i]];
  }
  return rows;
}

/** Floyd's algorithm: one draw for each number, however close `count` is to `total`. */
function drawDistinct(count: number, total: number, below: (bound: number) => number): Set<number> {
  const drawn = new Set<number>();
  for (let bound = total - count; bound < total; bound++) {
    const pick = below(bound + 1);
    drawn.add(drawn.has(pick) ? bound : pick);
  }
  return drawn;
}
