import type { JoinType } from '../../../protocol/plan.js';
import { requireBoolean, requirePartitions } from '../../../validation.js';
import type { CallSite } from '../../closure/call-site.js';
import { dealtOut, plainStep } from '../../plan/operators/narrow.js';
import { coalesced } from '../../plan/operators/regrouped.js';
import { combined, gatheredFromDeal, joined, sorted } from '../../plan/operators/wide.js';
import { hashPartitioner } from '../../plan/partitioner.js';
import { derive, type Handle, handleOf } from '../handle.js';
import type { Partitioning } from '../inference.js';
import { refuseComparator } from '../misuse.js';
import { step } from './narrow.js';
import { keptBetweenPasses } from './outside.js';
import { optionalPartitioner } from './partitioning.js';

// The transformations that shuffle whole records: sets, sorts and repartitioning.

const asKeys = (rdd: Handle, site: CallSite): Handle => derive(rdd, site, plainStep('asKey'));
const keysOf = (rdd: Handle, site: CallSite): Handle => derive(rdd, site, plainStep('keys'));
const valuesOf = (rdd: Handle, site: CallSite): Handle => derive(rdd, site, plainStep('values'));

export function distinct(rdd: Handle, site: CallSite, n: Partitioning<never> | undefined): Handle {
  return keysOf(derive(asKeys(rdd, site), site, combined({ by: 'first' }, optionalPartitioner(rdd, site, n))), site);
}

export function distinctBy(rdd: Handle, site: CallSite, f: unknown, n: Partitioning<never> | undefined): Handle {
  const firsts = combined({ by: 'first' }, optionalPartitioner(rdd, site, n));
  return valuesOf(derive(step(rdd, site, 'keyBy', f), site, firsts), site);
}

function joinRecords(
  rdd: Handle,
  site: CallSite,
  type: JoinType,
  other: unknown,
  n: Partitioning<never> | undefined,
): Handle {
  const sides = [asKeys(rdd, site), asKeys(handleOf(site.operator, other), site)];
  return rdd.engine.derive(site, sides, joined(type, optionalPartitioner(rdd, site, n)));
}

export function intersection(rdd: Handle, site: CallSite, other: unknown, n: Partitioning<never> | undefined): Handle {
  // Partitioned by the join already, so this takes no second shuffle.
  return keysOf(derive(joinRecords(rdd, site, 'semi', other, n), site, combined({ by: 'first' }, undefined)), site);
}

export function subtract(rdd: Handle, site: CallSite, other: unknown, n: Partitioning<never> | undefined): Handle {
  return keysOf(joinRecords(rdd, site, 'anti', other, n), site);
}

function sortPairs(rdd: Handle, site: CallSite, ascending: boolean, n: number | undefined): Handle {
  const partitions = n === undefined ? n : requirePartitions(site.operator, n);
  const { classes } = rdd.engine.services.shipper;
  const sorting = sorted(requireBoolean(site.operator, 'ascending', ascending), partitions, classes);
  return derive(partitions === 1 ? rdd : keptBetweenPasses(rdd, site), site, sorting);
}

export function sortBy(
  rdd: Handle,
  site: CallSite,
  op: 'keyBy' | 'keyByKey',
  keyFn: unknown,
  ascending: boolean,
  n: number | undefined,
): Handle {
  refuseComparator(site.operator, keyFn);
  return valuesOf(sortPairs(step(rdd, site, op, keyFn), site, ascending, n), site);
}

export function sortByKey(
  rdd: Handle,
  site: CallSite,
  keyFn: unknown,
  ascending: boolean,
  n: number | undefined,
): Handle {
  return keyFn === undefined ? sortPairs(rdd, site, ascending, n) : sortBy(rdd, site, 'keyByKey', keyFn, ascending, n);
}

export function repartition(rdd: Handle, site: CallSite, n: number): Handle {
  const partitioner = hashPartitioner(requirePartitions(site.operator, n));
  return valuesOf(derive(derive(rdd, site, dealtOut(n)), site, gatheredFromDeal(partitioner)), site);
}

export function coalesce(rdd: Handle, site: CallSite, n: number, shuffle: boolean): Handle {
  if (requireBoolean(site.operator, 'shuffle', shuffle)) return repartition(rdd, site, n);
  return derive(rdd, site, coalesced(requirePartitions(site.operator, n)));
}
