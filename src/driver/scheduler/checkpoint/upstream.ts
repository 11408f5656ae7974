import { CheckpointError } from '../../../errors.js';
import { CheckpointCatalog } from '../../../storage/checkpoint/catalog.js';
import type { Manifest, Upstream } from '../../../storage/checkpoint/manifest.js';
import { lineageOf, type RddNode } from '../../plan/rdd-node.js';
import type { JobAttempt } from '../job-attempt.js';
import { stateOf } from '../rdd-state.js';
import { digestOf } from './checkpoint.js';

// A named checkpoint that was deleted or written anew may hold other rows than before, though its lineage is the same.

/** The nearest named checkpoints above a node, as this run has them. `dir` is that of the node's own. */
export function upstreamOf(root: RddNode, dir?: string): Upstream[] {
  const found = new Map<string, Upstream>();
  const listed = new Set<RddNode>();
  lineageOf(root, (node) => {
    const { checkpoint } = stateOf(node);
    const isWhole = checkpoint && node.partitioning && checkpoint.parts.size === node.partitions;
    const isNamed = isWhole && checkpoint.target.resumable;
    if (node === root || !(isNamed || checkpoint?.committed)) return node.parents;
    if (listed.has(node)) return [];
    listed.add(node);
    const { name, catalog } = checkpoint.target;
    const own = { name, dir: catalog?.dir, digest: digestOf(checkpoint.blocks()) };
    for (const each of isNamed ? [own] : (checkpoint.committed?.upstream ?? []))
      found.set(`${each.dir} ${each.name}`, each);
    return [];
  });
  return [...found.values()].map((each) => (each.dir === dir ? { ...each, dir: undefined } : each));
}

/** So that a long chain of checkpoints is read once, and not once for each. */
const manifestsRead = new WeakMap<JobAttempt, Map<string, Promise<Manifest | undefined>>>();

function readOnce(jobAttempt: JobAttempt, catalog: CheckpointCatalog, name: string): Promise<Manifest | undefined> {
  const known = manifestsRead.get(jobAttempt) ?? new Map<string, Promise<Manifest | undefined>>();
  manifestsRead.set(jobAttempt, known);
  const uri = catalog.uriOf(name);
  const reading =
    known.get(uri) ??
    catalog.read(name).catch((error) => (error instanceof CheckpointError ? undefined : Promise.reject(error)));
  known.set(uri, reading);
  return reading;
}

/** Names a checkpoint, at any distance above a saved one, that is no longer what that was made from. */
export async function changedUpstream(
  jobAttempt: JobAttempt,
  node: RddNode,
  saved: Manifest,
  home: CheckpointCatalog,
): Promise<string | undefined> {
  const inHand = upstreamOf(node);
  // One name in each round of a loop is its own ancestor.
  const seen = new Set([home.uriOf(saved.name)]);
  const queue = [{ manifest: saved, dir: home.dir }];
  for (const below of queue) {
    for (const { name, dir = below.dir, digest } of below.manifest.upstream ?? []) {
      const catalog = new CheckpointCatalog(jobAttempt.services.backend.store, dir);
      if (seen.has(catalog.uriOf(name))) continue;
      seen.add(catalog.uriOf(name));
      if (inHand.some((each) => each.name === name && each.dir === dir && each.digest === digest)) continue;
      const manifest = await readOnce(jobAttempt, catalog, name);
      if (!manifest) return `the checkpoint '${name}' before it was deleted`;
      if (digestOf(manifest.parts) !== digest) return `the checkpoint '${name}' before it has other rows now`;
      queue.push({ manifest, dir });
    }
  }
  return undefined;
}
