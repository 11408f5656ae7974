import type { ShippedNode } from '../../../protocol/shipped-graph.js';
import { isStandardGlobal } from '../builtins.js';
import type { Usage } from '../text/usage.js';
import type { Capture } from './capture.js';
import type { Visit } from './refusal.js';

/** A container has its own credentials and region, and the driver's must not reach a bucket. */
const isOfAws = (name: string): boolean => /^AWS_/i.test(name);

/** Which of the members that a function reads from `process`, `process.env` or the global object are the driver's. */
export function overlaidKeys(owner: unknown, usage: Usage): string[] {
  return [...usage.members].flatMap(([key, member]) => {
    if (owner === process.env) return Object.hasOwn(process.env, key) && !isOfAws(key) ? key : [];
    if (owner === process) return key === 'env' || key === 'argv' ? key : [];
    if (owner !== globalThis) return [];
    if (key === 'process') return overlaidKeys(process, member).length > 0 ? key : [];
    return Object.hasOwn(globalThis, key) && !isStandardGlobal(key) ? key : [];
  });
}

export function overlayNode(capture: Capture, visit: Visit): ShippedNode {
  const { value: owner, usage } = visit;
  const path = owner === globalThis ? [] : owner === process ? ['process'] : ['process', 'env'];
  const own: ShippedNode = ['builtin', { module: null, path }];
  const keys = overlaidKeys(owner, usage);
  // Where names are computed, a task must not take a variable that stayed behind for one that is not set.
  const computed = owner === process.env && usage.whole;
  if (keys.length === 0 && !computed) return own;
  const withheld = computed ? Object.keys(process.env).filter((name) => !isOfAws(name)) : undefined;
  const values = keys.map((key) => capture.slot(Reflect.get(owner as object, key), visit, key, usage.members.get(key)));
  return ['overlay', { keys, withheld }, capture.add(own), ...values];
}
