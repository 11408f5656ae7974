import type { SketchSpec } from '../../protocol/plan.js';
import { requireInteger, requireSynchronous, wrongArgument } from '../../validation.js';
import { sketchOf } from '../../values/sketches/sketch-of.js';
import type { CallSite } from '../closure/call-site.js';
import { sketchesRead } from '../plan/operators/narrow.js';
import { combined } from '../plan/operators/wide.js';
import { collectSummaries } from './actions/run-action.js';
import { capture, derive, type Handle } from './handle.js';
import type { Partitioning } from './inference.js';
import { refuseComparator } from './misuse.js';
import { optionalPartitioner } from './transformations/partitioning.js';

// The operators that keep a small stand-in for all the values, of a whole RDD or of each key.

/** It takes 2^24 registers, the most that a hash can choose from. */
const LEAST_ERROR = 0.0003;

export function quantiles({ operator }: CallSite, shares: readonly number[]): SketchSpec {
  if (!Array.isArray(shares) || ![...shares].every((share) => typeof share === 'number' && share >= 0 && share <= 1))
    throw wrongArgument(operator, 'an array of shares from 0 to 1, such as [0.5, 0.99]', shares);
  return { of: 'quantiles', shares: [...shares] };
}

/** With as many registers as Spark takes for that error. */
export function distinct({ operator }: CallSite, error: number): SketchSpec {
  if (typeof error !== 'number' || !(error >= LEAST_ERROR && error < 1))
    throw wrongArgument(operator, `a relative error from ${LEAST_ERROR} to below 1, such as 0.01`, error);
  return { of: 'distinct', bits: Math.max(4, Math.ceil(2 * Math.log2(1.054 / error))) };
}

export async function ofAll<R>(rdd: Handle, site: CallSite, spec: SketchSpec): Promise<R> {
  const sketch = sketchOf(spec);
  const states = await collectSummaries(rdd, site, () => ({ of: 'sketch', spec }));
  return sketch.read(states.reduce((state, later) => sketch.merge(state, later), sketch.empty())) as R;
}

export function byKey(
  rdd: Handle,
  site: CallSite,
  spec: SketchSpec,
  n: Partitioning<never> | undefined,
  keyFn?: unknown,
): Handle {
  const code = keyFn === undefined ? undefined : capture(rdd, site, keyFn);
  const sketching = combined({ by: 'sketch', spec, keyFn: code }, optionalPartitioner(rdd, site, n));
  return derive(derive(rdd, site, sketching, { code }), site, sketchesRead(spec));
}

export function topByKey(
  rdd: Handle,
  site: CallSite,
  k: number,
  keyFn: unknown,
  n: Partitioning<never> | undefined,
): Handle {
  if (keyFn !== undefined) requireSynchronous(site.operator, keyFn);
  refuseComparator(site.operator, keyFn);
  return byKey(rdd, site, { of: 'largest', count: requireInteger(site.operator, 'a count', k, 0) }, n, keyFn);
}
