import type { CheckpointCatalog } from '../../../storage/checkpoint/catalog.js';
import { DamagedManifestError } from '../../../storage/checkpoint/envelope.js';
import { readJournals } from '../../../storage/checkpoint/journal.js';
import type { Manifest } from '../../../storage/checkpoint/manifest.js';
import { ambientSettings, fingerprintOf, hashOf } from '../../plan/fingerprint.js';
import { partitioningOfManifest } from '../../plan/partitioner.js';
import type { Fingerprints, RddNode } from '../../plan/rdd-node.js';
import type { JobAttempt } from '../job-attempt.js';
import { planningFor } from '../planning.js';
import { stateOf } from '../rdd-state.js';
import { Checkpoint, type CheckpointTarget, type Reuse } from './checkpoint.js';
import { cut } from './commit.js';
import { keepStages } from './kept-stages.js';
import { changedObservation, noteObserved } from './observations.js';
import { Pieces } from './pieces.js';
import { explainChange, recipeOf } from './recipe.js';
import { Scans } from './scans.js';
import { changedUpstream } from './upstream.js';

/** What a run finds before it decides: the checkpoint that an earlier run saved, and its own lineage's fingerprint. */
interface Findings {
  readonly earlier: Manifest | undefined;
  readonly fingerprint: Fingerprints;
  readonly scans: Manifest['scans'];
}

async function lookAround(jobAttempt: JobAttempt, node: RddNode, earlier: Manifest | undefined): Promise<Findings> {
  const scans = new Scans(earlier);
  const fingerprint = await fingerprintOf(node, (each) => scans.serving(planningFor(jobAttempt, each)));
  return { earlier, fingerprint, scans: scans.used };
}

/** Takes up an earlier run's checkpoint of the same name if it is still right, and otherwise whichever pieces are. */
export function resumeIfSaved(jobAttempt: JobAttempt, node: RddNode): Promise<void> {
  const { services, job } = jobAttempt;
  const state = stateOf(node);
  return services.claims.exclusively(
    `resume ${node.id}`,
    () => state.checkpoint?.state.status !== 'resumable',
    async () => {
      const marked = state.checkpoint as Checkpoint;
      const { target } = marked;
      const found = await lookAround(jobAttempt, node, await readIfWhole(target));
      const { earlier, fingerprint: now } = found;
      const matches = target.ignoreCodeChanges
        ? earlier?.looseFingerprint === now.loose
        : earlier?.fingerprint === now.strict;
      const change = earlier && matches ? await unseenChange(jobAttempt, node, earlier, target) : undefined;
      const partitioning = earlier && matches && !change && partitioningOfManifest(earlier);
      // Rows that this run has cached are the ones that it must go on seeing.
      const fits =
        partitioning &&
        !state.blocks?.blocks.size &&
        (node.partitioning ?? partitioning).partitions === partitioning.partitions;
      if (!fits) {
        marked.reuse = await openReuse(jobAttempt, node, found, change);
        marked.state = { status: 'pending' };
        return;
      }
      state.checkpoint = Checkpoint.resumed(target, earlier, { id: services.counters.rdd++, site: job.site });
      node.partitioning ??= partitioning;
      if (!target.ignoreCodeChanges) noteObserved(node, Object.entries(earlier.observed ?? {}));
      cut(node, state.checkpoint, services);
    },
  );
}

/** A resumed checkpoint has lost a part. If it is incremental, its other pieces still serve. */
export async function reopenToRepair(jobAttempt: JobAttempt, node: RddNode): Promise<void> {
  const { checkpoint } = stateOf(node);
  if (!checkpoint?.target.incremental || checkpoint.reuse) return;
  checkpoint.reuse = await openReuse(
    jobAttempt,
    node,
    await lookAround(jobAttempt, node, checkpoint.committed?.manifest),
  );
}

/** A damaged manifest is as good as none, since the program has the lineage. A newer one must not be replaced. */
async function readIfWhole({ catalog, name, warn }: CheckpointTarget): Promise<Manifest | undefined> {
  try {
    return await catalog?.read(name);
  } catch (error) {
    if (!(error instanceof DamagedManifestError)) throw error;
    warn(`Checkpoint '${name}' has a damaged manifest. Recomputing from the lineage.`);
    return undefined;
  }
}

/** What has changed although the fingerprint has not. */
async function unseenChange(
  jobAttempt: JobAttempt,
  node: RddNode,
  earlier: Manifest,
  { catalog, ignoreCodeChanges }: CheckpointTarget,
): Promise<string | undefined> {
  const observation = ignoreCodeChanges ? undefined : changedObservation(earlier.observed, jobAttempt.services);
  return observation ?? changedUpstream(jobAttempt, node, earlier, catalog as CheckpointCatalog);
}

async function openReuse(
  { services, job }: JobAttempt,
  node: RddNode,
  { earlier, fingerprint, scans }: Findings,
  unseen?: string,
): Promise<Reuse> {
  const { catalog, name, version, incremental, ignoreCodeChanges } = (stateOf(node).checkpoint as Checkpoint).target;
  const folder = (catalog as CheckpointCatalog).folderOf(name);
  const recipe = recipeOf(node);
  const pieces = new Pieces(folder, recipe, ignoreCodeChanges === true);
  const entries = await readJournals(folder, await folder.holdings());
  let observation: string | undefined;
  for (const holder of earlier ? [earlier, ...entries] : entries) {
    for (const group of holder.reusable ?? []) {
      const changed = changedObservation(group.observed, services);
      observation ??= changed;
      pieces.load(group, holder, changed !== undefined);
    }
  }
  pieces.entries.push(...entries.map(({ path }) => path));
  if (incremental) keepStages(node);

  const latest = entries.findLast((entry) => entry.recipe) ?? earlier;
  const mixed =
    earlier?.looseFingerprint && !earlier.fingerprint ? 'ignoreCodeChanges had mixed two versions' : undefined;
  const change = latest && (explainChange(node, recipe, latest.recipe) ?? unseen ?? observation ?? mixed);
  // Without `incremental`, pieces serve only a run of the very same lineage.
  const settings = hashOf([version, ambientSettings()]);
  const salt = incremental ? { strict: settings, loose: settings } : fingerprint;
  return { fingerprint, recipe, salt, pieces, scans, change, site: job.site };
}
