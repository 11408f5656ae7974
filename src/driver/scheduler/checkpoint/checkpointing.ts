import { basename } from 'node:path';
import { LostPartsError } from '../../../storage/checkpoint/catalog.js';
import { DamagedManifestError, type Manifest } from '../../../storage/checkpoint/manifest.js';
import { fingerprintOf } from '../../plan/fingerprint.js';
import { partitioningOfManifest, toManifest } from '../../plan/partitioner.js';
import { lineageOf, type RddNode } from '../../plan/rdd-node.js';
import type { JobAttempt } from '../job-attempt.js';
import { planningFor } from '../planning.js';
import { stateOf } from '../rdd-state.js';
import { runStage } from '../stage.js';
import { upTo } from '../task-set.js';
import { Checkpoint, type Commit, type Part } from './checkpoint.js';

/** How often a job writes parts again that were gone by the time of their commit. */
const MAX_REWRITES = 3;

const fingerprint = (jobAttempt: JobAttempt, node: RddNode): Promise<string> =>
  fingerprintOf(node, (each) => planningFor(jobAttempt, each));

/** Takes up an earlier run's checkpoint of the same name, if it was made from the same lineage. */
export function resumeIfSaved(jobAttempt: JobAttempt, node: RddNode): Promise<void> {
  const { claims, warn } = jobAttempt.services;
  return claims.exclusively(
    `resume ${node.id}`,
    () => stateOf(node).checkpoint?.state.status !== 'resumable',
    async () => {
      const state = stateOf(node);
      const marked = state.checkpoint as Checkpoint;
      const { catalog, name } = marked.target;
      // Rows that this run has cached are the ones that it must go on seeing.
      const earlier = state.blocks?.blocks.size ? undefined : await readIfWhole(marked, warn);
      const matches =
        earlier?.fingerprint !== undefined && earlier.fingerprint === (await fingerprint(jobAttempt, node));
      if (marked.state.status !== 'resumable') return;
      marked.state = { status: 'pending' };
      if (!matches || (node.partitioning && node.partitions !== earlier.parts.length)) return;
      state.checkpoint = Checkpoint.resumed(marked.target, earlier, shownAs(jobAttempt));
      node.partitioning ??= partitioningOfManifest(earlier);
      cut(jobAttempt, node, state.checkpoint);
      const skipsAdditions = lineageOf(node).some(({ addsToAccumulators }) => addsToAccumulators);
      warn(
        `Resumed checkpoint '${name}' of ${earlier.createdAt} from ${catalog?.uriOf(name)}, skipping the work before it.` +
          (skipsAdditions ? ' That work adds to accumulators, which will not have its additions.' : ''),
      );
    },
  );
}

/** A damaged manifest is as good as none, since the program has the lineage. A newer one must not be replaced. */
async function readIfWhole({ target }: Checkpoint, warn: (message: string) => void): Promise<Manifest | undefined> {
  try {
    return await target.catalog?.read(target.name);
  } catch (error) {
    if (!(error instanceof DamagedManifestError)) throw error;
    warn(`Checkpoint '${target.name}' has a damaged manifest. Recomputing from the lineage.`);
    return undefined;
  }
}

/** Writes whichever parts the job did not, commits the manifest, and cuts the lineage. */
export async function completeCheckpoint(jobAttempt: JobAttempt, node: RddNode): Promise<void> {
  const { claims, cleaner } = jobAttempt.services;
  const checkpoint = stateOf(node).checkpoint as Checkpoint;
  const isWhole = (): boolean => checkpoint.parts.size === node.partitions;
  const isDone = (): boolean => checkpoint.state.status === 'saved';
  let rewrites = 0;
  while (!isDone()) {
    jobAttempt.throwIfEnded();
    await runStage(jobAttempt, {
      kind: 'checkpoint',
      key: `checkpoint ${node.id}`,
      node,
      site: node.site,
      partitions: upTo(node.partitions).filter((partition) => !checkpoint.parts.has(partition)),
      computes: true,
      isDone: (partition) => checkpoint.parts.has(partition),
      output: () => ({ to: 'nowhere' }),
    });
    const committing = claims.exclusively(
      `commit ${node.id}`,
      () => isDone() || !isWhole(),
      () => commit(jobAttempt, node, checkpoint),
    );
    void cleaner.track(committing);
    try {
      await committing;
    } catch (error) {
      if (!(error instanceof LostPartsError)) throw error;
      checkpoint.forget(new Set(error.uris), 'missing');
      if (++rewrites > MAX_REWRITES) throw error;
    }
  }
}

async function commit(jobAttempt: JobAttempt, node: RddNode, checkpoint: Checkpoint): Promise<void> {
  const { catalog, name, resumable } = checkpoint.target;
  const parts = upTo(node.partitions).map((partition) => {
    const { uri, bytes, rows, checksum } = checkpoint.parts.get(partition) as Part;
    return { file: basename(uri), bytes, rows, checksum };
  });
  const lineage = resumable || !catalog ? await fingerprint(jobAttempt, node) : undefined;
  jobAttempt.throwIfEnded();
  const { committed } = checkpoint;
  let manifest: Manifest | undefined;
  if (catalog) {
    const earlier = committed?.manifest;
    manifest = {
      name,
      generation: checkpoint.generation,
      createdAt: earlier?.createdAt ?? new Date().toISOString(),
      fingerprint: lineage,
      partitioner: toManifest(node.partitioner),
      parts,
    };
    await (earlier ? catalog.repair(manifest) : catalog.commit(manifest));
  } else {
    node.frozenFingerprint = lineage;
    node.parents = [];
    node.physical = undefined;
  }
  checkpoint.state = {
    ...(committed ?? { shownAs: shownAs(jobAttempt), resumed: false }),
    manifest,
    status: checkpoint.parts.size < node.partitions ? 'damaged' : 'saved',
  };
  if (!committed) cut(jobAttempt, node, checkpoint);
}

const shownAs = ({ services, job }: JobAttempt): Commit['shownAs'] => ({ id: services.counters.rdd++, site: job.site });

function cut({ services }: JobAttempt, node: RddNode, checkpoint: Checkpoint): void {
  const { catalog, name, onCut } = checkpoint.target;
  onCut();
  if (!catalog) return;
  const total = (field: 'rows' | 'bytes'): number =>
    [...checkpoint.parts.values()].reduce((sum, part) => sum + part[field], 0);
  services.insight.emit('checkpoint', {
    time: services.clock.now(),
    rddId: node.id,
    name,
    uri: catalog.uriOf(name),
    resumed: checkpoint.committed?.resumed === true,
    rows: total('rows'),
    bytes: total('bytes'),
  });
}
