import type { Manifest } from '../../../storage/checkpoint/manifest.js';
import type { CallSite } from '../../closure/call-site.js';
import { toManifest } from '../../plan/partitioner.js';
import type { RddNode } from '../../plan/rdd-node.js';
import type { Services } from '../services.js';
import { upTo } from '../task-set.js';
import { announce } from './announce.js';
import type { Checkpoint, Commit, Reuse } from './checkpoint.js';
import { noteObserved, observedAbove } from './observations.js';
import { groupsOf, pathOfUri } from './pieces.js';
import { upstreamOf } from './upstream.js';

const isDue = (node: RddNode, { state, parts }: Checkpoint): boolean =>
  state.status !== 'saved' && parts.size === node.partitions;

/** Commits a checkpoint that has all its parts, and cuts the lineage. Does nothing for one that has not. */
export function commitIfWhole(
  node: RddNode,
  checkpoint: Checkpoint,
  site: CallSite,
  services: Services,
): Promise<void> {
  // One at a time for each name, so that of two rounds of a loop the later is committed last.
  const committing = services.claims.exclusively(
    `commit ${checkpoint.folder}`,
    () => !isDue(node, checkpoint),
    () => commit(node, checkpoint, site, services),
  );
  checkpoint.committing = services.cleaner.track(committing);
  return committing;
}

/** For the task that made the last part. If it fails, the job tries again at its end, and reports the error. */
export function commitEarly(node: RddNode, checkpoint: Checkpoint, services: Services): void {
  if (isDue(node, checkpoint))
    commitIfWhole(node, checkpoint, (checkpoint.reuse as Reuse).site, services).catch(() => {});
}

async function commit(node: RddNode, checkpoint: Checkpoint, site: CallSite, services: Services): Promise<void> {
  const { committed, reuse, target } = checkpoint;
  const manifest = target.catalog && manifestOf(node, checkpoint);
  const shownAs = committed?.shownAs ?? { id: services.counters.rdd++, site };
  const upstream = committed?.upstream ?? upstreamOf(node);
  noteObserved(node, Object.entries(observedAbove(node)));
  if (manifest) {
    await reuse?.pieces.written();
    const entries = reuse?.pieces.entries ?? [];
    await (committed ? target.catalog?.repair(manifest, entries) : target.catalog?.commit(manifest, entries));
  } else {
    node.parents = [];
    node.physical = undefined;
  }
  const made: Commit = { shownAs, upstream, manifest, resumed: committed?.resumed ?? false };
  checkpoint.state = { ...made, status: checkpoint.parts.size < node.partitions ? 'damaged' : 'saved' };
  if (!committed) cut(node, checkpoint, services);
}

function manifestOf(node: RddNode, checkpoint: Checkpoint): Manifest {
  const { generation, target, reuse, committed } = checkpoint;
  const parts = checkpoint.blocks().map(({ uri, bytes, rows, checksum }) => {
    return { file: pathOfUri(uri).replace(`${generation}/`, ''), bytes, rows, checksum };
  });
  const counts = upTo(node.partitions).map((partition) => checkpoint.parts.get(partition)?.length ?? 0);
  const blocks = { parts, partsPerPartition: counts.every((count) => count === 1) ? undefined : counts };
  const pieces = target.incremental ? reuse?.pieces : undefined;
  if (committed?.manifest) {
    return {
      ...committed.manifest,
      ...blocks,
      reusable: pieces ? groupsOf(pieces.known()) : committed.manifest.reusable,
    };
  }
  return {
    name: target.name,
    generation,
    createdAt: new Date().toISOString(),
    partitioner: toManifest(node.partitioner),
    ...blocks,
    ...(reuse && {
      // Rows that two versions of the code made are the result of neither.
      fingerprint: reuse.pieces.usage.mixed ? undefined : reuse.fingerprint.strict,
      looseFingerprint: reuse.fingerprint.loose,
      observed: observedAbove(node),
      upstream: upstreamOf(node, target.catalog?.dir),
      recipe: reuse.recipe,
      scans: reuse.scans,
      reusable: pieces && groupsOf([...pieces.usage.reused, ...pieces.usage.computed]),
    }),
  };
}

export function cut(node: RddNode, checkpoint: Checkpoint, services: Services): void {
  checkpoint.target.onCut();
  if (checkpoint.durable) announce(node, checkpoint, services);
}
