import { UsageError } from '../../errors.js';
import { requireInteger, wrongArgument } from '../../validation.js';
import { type Moments, mergeMoments, noMoments } from '../../values/moments.js';
import { type CallSite, callSite } from '../closure/call-site.js';
import type { RDD } from './rdd.js';
import type { RddBase } from './rdd-base.js';
import { ReducingActions } from './reducing-actions.js';
import { collectSummaries, emptyError } from './run-action.js';

/** What `stats()` gives. */
export interface Stats {
  /** How many numbers there are. */
  readonly count: number;
  /** Their total. */
  readonly sum: number;
  /** 0 if there are none, as in Spark. */
  readonly mean: number;
  /** `Infinity` if there are none. */
  readonly min: number;
  /** `-Infinity` if there are none. */
  readonly max: number;
  /** Of the population: divided by `count`. */
  readonly variance: number;
  /** The root of `variance`. */
  readonly stdev: number;
  /** Of a sample: divided by `count - 1`. */
  readonly sampleVariance: number;
  /** The root of `sampleVariance`. */
  readonly sampleStdev: number;
}

/** The actions on an RDD of numbers. */
export abstract class NumericActions<out T> extends ReducingActions<T> {
  /** The total, which is 0 for no records. */
  async sum(this: RDD<number>): Promise<number> {
    return (await collectSummaries<number>(this, callSite('sum'), () => ({ of: 'sum' }))).reduce((a, b) => a + b, 0);
  }

  /** The arithmetic mean. */
  async mean(this: RDD<number>): Promise<number> {
    return (await statsOf(this, callSite('mean'))).mean;
  }

  /** The population variance. */
  async variance(this: RDD<number>): Promise<number> {
    return (await statsOf(this, callSite('variance'))).variance;
  }

  /** The population standard deviation. */
  async stdev(this: RDD<number>): Promise<number> {
    return (await statsOf(this, callSite('stdev'))).stdev;
  }

  /** All the statistics, in one pass. */
  stats(this: RDD<number>): Promise<Stats> {
    return statsOf(this, callSite('stats'));
  }

  /**
   * Counts numbers between the given edges, or in that many even buckets from the least to the greatest. A bucket
   * holds its lower edge, and the last its upper edge too.
   */
  async histogram(
    this: RDD<number>,
    buckets: number | readonly number[],
  ): Promise<[edges: number[], counts: number[]]> {
    const site = callSite('histogram');
    const edges = Array.isArray(buckets) ? checkedEdges(buckets) : await evenEdges(this, site, buckets);
    const counts = edges.slice(1).map(() => 0);
    for (const some of await collectSummaries<number[]>(this, site, () => ({ of: 'histogram', edges }))) {
      for (const [bucket, count] of some.entries()) counts[bucket] += count;
    }
    return [edges, counts];
  }
}

async function statsOf(rdd: RddBase, site: CallSite): Promise<Stats> {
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

async function evenEdges(rdd: RddBase, site: CallSite, wanted: unknown): Promise<number[]> {
  const buckets = requireInteger(site.operator, 'a number of buckets', wanted, 1);
  const { count, min, max } = await statsOf(rdd, site);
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
