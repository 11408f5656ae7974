import type { JoinType } from '../../../protocol/plan.js';
import { requireSynchronous } from '../../../validation.js';
import type { CallSite } from '../../closure/call-site.js';
import { broadcastJoined } from '../../plan/operators/broadcast-join.js';
import { combined, grouped, joined, partitioned } from '../../plan/operators/wide.js';
import { capture, derive, type Handle } from '../handle.js';
import type { Partitioning } from '../inference.js';
import { step } from './narrow.js';
import { optionalPartitioner, partitionerOf } from './partitioning.js';

// The transformations that bring equal keys together.

export function combine(
  rdd: Handle,
  site: CallSite,
  by: 'reduce' | 'fold' | 'aggregate' | 'combine',
  values: unknown[],
  n: Partitioning<never> | undefined,
): Handle {
  requireSynchronous(site.operator, ...values.slice(by === 'fold' || by === 'aggregate' ? 1 : 0));
  const code = capture(rdd, site, ...values);
  return derive(rdd, site, combined({ by, code }, optionalPartitioner(rdd, site, n)), { code });
}

export function group(
  rdd: Handle,
  site: CallSite,
  others: readonly unknown[],
  n: Partitioning<never> | undefined,
): Handle {
  return derive(rdd, site, grouped(1 + others.length, optionalPartitioner(rdd, site, n)), { others });
}

export function groupBy(rdd: Handle, site: CallSite, f: unknown, n: Partitioning<never> | undefined): Handle {
  return group(step(rdd, site, 'keyBy', f), site, [], n);
}

export function join(
  rdd: Handle,
  site: CallSite,
  type: JoinType,
  other: unknown,
  n: Partitioning<never> | undefined,
): Handle {
  return derive(rdd, site, joined(type, optionalPartitioner(rdd, site, n)), { others: [other] });
}

export function broadcastJoin(rdd: Handle, site: CallSite, type: 'inner' | 'left', small: unknown): Handle {
  return derive(rdd, site, broadcastJoined(type, rdd.engine.services.shipper.classes), { others: [small] });
}

export function partitionBy(
  rdd: Handle,
  site: CallSite,
  n: Partitioning<never>,
  partitionFn: unknown,
  { sorted }: { sorted: boolean },
): Handle {
  return derive(rdd, site, partitioned(partitionerOf(rdd, site, n, partitionFn), sorted));
}
