import { wrongArgument } from '../../validation.js';
import type { CallSite } from '../closure/call-site.js';
import type { SerializedClosure } from '../closure/shipper.js';
import type { LogicalOperator, RddNode } from '../plan/rdd-node.js';
import type { Engine } from './engine.js';

/**
 * The program's hold on an RDD and, through it, on the ancestors that it needs. When the last one goes, so do the
 * RDD's blocks and shuffle output. It is apart from the node because a checkpoint lets go of its ancestors' data while
 * still knowing how to recompute them.
 */
export interface Handle {
  readonly engine: Engine;
  readonly node: RddNode;
  parents: readonly Handle[];
}

/** Lets operators reach the handle of an RDD that they are given, with no member that users could see. */
const handles = new WeakMap<object, Handle>();

export function bindHandle(rdd: object, handle: Handle): void {
  handles.set(rdd, handle);
  handle.node.isInternal = false;
}

export const isRdd = (value: unknown): boolean => handles.has(value as object);

export function handleOf(operator: string, rdd: unknown): Handle {
  const handle = handles.get(rdd as object);
  if (!handle) throw wrongArgument(operator, 'an RDD', rdd);
  return handle;
}

export function capture({ engine }: Handle, site: CallSite, ...values: unknown[]): SerializedClosure {
  return engine.services.shipper.capture(values, site);
}

/** A child of `parent` and of any `others`, which are the user's arguments. `code` is what the operator ships. */
export function derive(
  parent: Handle,
  site: CallSite,
  logical: LogicalOperator,
  { code, others = [] }: { code?: SerializedClosure; others?: readonly unknown[] } = {},
): Handle {
  return parent.engine.derive(site, [parent, ...others.map((other) => handleOf(site.operator, other))], logical, code);
}
