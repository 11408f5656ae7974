import {
  COUNT,
  checkOptions,
  type Rule,
  requireBoolean,
  requireFunctions,
  requireSynchronous,
  seedOrRandom,
  wrongArgument,
} from '../../../validation.js';
import type { CallSite } from '../../closure/call-site.js';
import { asyncMap, functionStep, partitionMap, sampled } from '../../plan/operators/narrow.js';
import { capture, derive, type Handle } from '../handle.js';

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

const CONCURRENCY: Rule = [COUNT[0], (value) => value === null || COUNT[1](value)];

export function mapAsync(rdd: Handle, site: CallSite, f: unknown, options: unknown): Handle {
  requireFunctions(site.operator, f);
  const { concurrency } = checkOptions<{ concurrency?: number }>(site.operator, options, { concurrency: CONCURRENCY });
  const code = capture(rdd, site, f);
  return derive(rdd, site, asyncMap(code, concurrency ?? 8), { code });
}

export function sample(rdd: Handle, site: CallSite, withReplacement: boolean, fraction: number, seed?: number): Handle {
  const most = requireBoolean('sample', 'withReplacement', withReplacement) ? Number.MAX_VALUE : 1;
  if (typeof fraction !== 'number' || !(fraction >= 0 && fraction <= most)) {
    throw wrongArgument('sample', withReplacement ? 'a fraction of at least 0' : 'a fraction from 0 to 1', fraction);
  }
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
