import type { SketchSpec } from '../../protocol/plan.js';
import { distinctCount } from './distinct-count.js';
import { largest } from './largest.js';
import { quantiles } from './quantiles.js';
import type { Sketch } from './sketch.js';

const asItIs = (value: unknown): unknown => value;

/** `keyOf` and `copy` matter only for adding to a sketch of the largest values. */
export function sketchOf(spec: SketchSpec, keyOf = asItIs, copy = asItIs): Sketch {
  if (spec.of === 'quantiles') return quantiles(spec.shares);
  return spec.of === 'distinct' ? distinctCount(spec.bits) : largest(spec.count, keyOf, copy);
}
