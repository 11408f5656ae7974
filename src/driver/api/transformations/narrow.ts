import {
  requireBoolean,
  requireFunctions,
  requireInteger,
  requireSynchronous,
  seedOrRandom,
  wrongArgument,
} from '../../../validation.js';
import { isRecord } from '../../../values/records.js';
import type { CallSite } from '../../closure/call-site.js';
import {
  chunked,
  functionStep,
  partitionMap,
  sampled,
  sampledByKey,
  ZIPPED_WITH_INDEX,
} from '../../plan/operators/narrow.js';
import { countedInsteadOf } from '../../scheduler/effects.js';
import { capture, derive, type Handle } from '../handle.js';
import { keptBetweenPasses } from './outside.js';

// The transformations that need no shuffle.

export function step(rdd: Handle, site: CallSite, op: Parameters<typeof functionStep>[0], f: unknown): Handle {
  requireSynchronous(site.operator, f);
  const code = capture(rdd, site, f);
  return derive(rdd, site, functionStep(op, code), { code });
}

export function mapWhole(
  rdd: Handle,
  site: CallSite,
  f: unknown,
  options: { preservesPartitioning: boolean; withIndex?: boolean; others?: unknown[] },
): Handle {
  requireFunctions(site.operator, f);
  const keepsPartitioner = requireBoolean(site.operator, 'preservesPartitioning', options.preservesPartitioning);
  const code = capture(rdd, site, f);
  return derive(rdd, site, partitionMap(code, keepsPartitioner, options.withIndex ?? false), {
    code,
    others: options.others,
  });
}

export function chunk(rdd: Handle, site: CallSite, size: number): Handle {
  return derive(rdd, site, chunked(requireInteger(site.operator, 'a size', size, 1)));
}

export function zipWithIndex(rdd: Handle, site: CallSite): Handle {
  return derive(keptBetweenPasses(rdd, site, countedInsteadOf(rdd.node)), site, ZIPPED_WITH_INDEX);
}

function requireFraction({ operator }: CallSite, withReplacement: boolean, fraction: unknown): void {
  if (typeof fraction === 'number' && fraction >= 0 && fraction <= (withReplacement ? Number.MAX_VALUE : 1)) return;
  throw wrongArgument(operator, withReplacement ? 'a fraction of at least 0' : 'a fraction from 0 to 1', fraction);
}

export function sampleByKey(
  rdd: Handle,
  site: CallSite,
  withReplacement: boolean,
  fractions: unknown,
  seed?: number,
): Handle {
  requireBoolean(site.operator, 'withReplacement', withReplacement);
  const given = fractions instanceof Map ? new Map(fractions) : isRecord(fractions) && { ...fractions };
  if (!given) throw wrongArgument(site.operator, "a Map or an object with each key's fraction", fractions);
  for (const fraction of given instanceof Map ? given.values() : Object.values(given))
    requireFraction(site, withReplacement, fraction);
  const code = capture(rdd, site, given);
  return derive(rdd, site, sampledByKey(code, withReplacement, seedOrRandom(site.operator, seed)), { code });
}

export function sample(rdd: Handle, site: CallSite, withReplacement: boolean, fraction: number, seed?: number): Handle {
  requireFraction(site, requireBoolean('sample', 'withReplacement', withReplacement), fraction);
  const common = { seed: seedOrRandom('sample', seed), stream: 0 };
  return derive(
    rdd,
    site,
    sampled(
      withReplacement
        ? { op: 'poisson', mean: fraction, ...common }
        : { op: 'bernoulli', low: 0, high: fraction, ...common },
    ),
  );
}

export function randomSplit(rdd: Handle, site: CallSite, weights: readonly number[], seed?: number): Handle[] {
  const total =
    Array.isArray(weights) && weights.every((weight) => weight >= 0) ? weights.reduce((a, b) => a + b, 0) : 0;
  if (!(Number.isFinite(total) && total > 0))
    throw wrongArgument(site.operator, 'weights of at least 0, not all of them 0', weights);
  const common = { op: 'bernoulli', seed: seedOrRandom(site.operator, seed), stream: 0 } as const;
  let passed = 0;
  return weights.map((weight) => {
    const low = passed / total;
    passed += weight;
    return derive(rdd, site, sampled({ ...common, low, high: passed / total }));
  });
}
