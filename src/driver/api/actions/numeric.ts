import { UsageError } from '../../../errors.js';
import { requireInteger, wrongArgument } from '../../../validation.js';
import { type Moments, mergeMoments, noMoments } from '../../../values/moments.js';
import type { CallSite } from '../../closure/call-site.js';
import type { Handle } from '../handle.js';
import type { Stats } from '../operator-types.js';
import { keptBetweenPasses } from '../transformations/outside.js';
import { collectSummaries, emptyError } from './run-action.js';

export async function sum(rdd: Handle, site: CallSite): Promise<number> {
  return (await collectSummaries<number>(rdd, site, () => ({ of: 'sum' }))).reduce((a, b) => a + b, 0);
}

export async function histogram(
  rdd: Handle,
  site: CallSite,
  buckets: number | readonly number[],
): Promise<[edges: number[], counts: number[]]> {
  const numbers = Array.isArray(buckets) ? rdd : keptBetweenPasses(rdd, site);
  const edges = Array.isArray(buckets) ? checkedEdges(buckets) : await evenEdges(numbers, site, buckets);
  const counts = edges.slice(1).map(() => 0);
  for (const some of await collectSummaries<number[]>(numbers, site, () => ({ of: 'histogram', edges }))) {
    for (const [bucket, count] of some.entries()) counts[bucket] += count;
  }
  return [edges, counts];
}

export async function stats(rdd: Handle, site: CallSite): Promise<Stats> {
  const parts = await collectSummaries<Moments>(rdd, site, () => ({ of: 'moments' }));
  const { count, sum, mean: runningMean, squares, min, max } = parts.reduce(mergeMoments, noMoments());
  // The quotient is the more exact, unless the sum alone has overflowed.
  const mean = count === 0 || (!Number.isFinite(sum) && Number.isFinite(runningMean)) ? runningMean : sum / count;
  const [variance, sampleVariance] = [squares / count, count > 1 ? squares / (count - 1) : Number.NaN];
  return {
    count,
    sum,
    mean,
    min,
    max,
    variance,
    stdev: Math.sqrt(variance),
    sampleVariance,
    sampleStdev: Math.sqrt(sampleVariance),
  };
}

function checkedEdges(edges: readonly number[]): number[] {
  const ascends = edges.every((edge, i) => typeof edge === 'number' && (i === 0 || edge > edges[i - 1]));
  if (edges.length < 2 || !ascends) throw wrongArgument('histogram', 'at least two edges, in ascending order', edges);
  return [...edges];
}

async function evenEdges(rdd: Handle, site: CallSite, wanted: unknown): Promise<number[]> {
  const buckets = requireInteger(site.operator, 'a number of buckets', wanted, 1);
  const { count, min, max } = await stats(rdd, site);
  if (count === 0) throw emptyError(site);
  if (!Number.isFinite(max - min)) {
    throw new UsageError(
      'histogram cannot space buckets over NaN or an infinity. Filter those out, or give the edges.',
    );
  }
  return min === max
    ? [min, max]
    : [...Array.from({ length: buckets }, (_, i) => min + (i * (max - min)) / buckets), max];
}
