import type { Observations, Observed } from '../../../protocol/observations.js';
import { fileDigest, variableDigest } from '../../../shipping/observed-digests.js';
import { isOfAws } from '../../closure/capture/overlay.js';
import type { RddNode } from '../../plan/rdd-node.js';
import { liveLineageOf, stateOf } from '../rdd-state.js';
import type { Services } from '../services.js';

// What tasks read by themselves is noted on the RDDs that they computed, saved with a checkpoint, and checked again
// before a later run uses it.

const NOTHING: Observations = {};

function split(key: string): [kind: string, name: string] {
  const space = key.indexOf(' ');
  return [key.slice(0, space), key.slice(space + 1)];
}

/** A digest of what a task would find now. */
function digestNow(key: string, { shipper }: Services): string {
  const [kind, name] = split(key);
  if (kind === 'file') return fileDigest(name);
  if (kind === 'env') return variableDigest(name, process.env[name]);
  try {
    return shipper.classFingerprint(name);
  } catch {
    // The program has no such class any more.
    return '';
  }
}

/** With `services`, the list is a task's own, and has yet to be put in the driver's terms. */
export function noteObserved(node: RddNode, observed: readonly Observed[] | undefined, services?: Services): void {
  const state = stateOf(node.logical.hidden ? node.parents[0] : node);
  for (const [key, seen] of observed ?? []) {
    if (key === '' || state.observed?.has(key)) continue;
    const digest = seen ?? digestNow(key, services as Services);
    // What a remote container has and the driver has not is the container's own, and not the driver's to check.
    if (
      (key.startsWith('env ') && isOfAws(split(key)[1])) ||
      (services?.backend.remote && digest !== digestNow(key, services))
    )
      continue;
    state.observed ??= new Map();
    state.observed.set(key, digest);
  }
}

export function observedAbove(node: RddNode): Observations {
  const entries = liveLineageOf(node).flatMap((each) => [...(stateOf(each).observed ?? [])]);
  return entries.length === 0 ? NOTHING : Object.fromEntries(entries);
}

/** Names the first thing that is no longer as a task saw it. */
export function changedObservation(observed: Observations | undefined, services: Services): string | undefined {
  const key = Object.keys(observed ?? {}).find((each) => digestNow(each, services) !== observed?.[each]);
  if (key === undefined) return undefined;
  const [kind, name] = split(key);
  if (kind === 'class') return `the class ${name.split('#')[0]} changed`;
  return `the ${kind === 'env' ? 'environment variable' : 'file'} ${name}, which a task read, changed`;
}
