import { CheckpointError } from '../../../errors.js';
import type { StoredBlock } from '../../../protocol/plan.js';
import type { CheckpointCatalog } from '../../../storage/checkpoint/catalog.js';
import type { Manifest } from '../../../storage/checkpoint/manifest.js';
import type { CallSite } from '../../closure/call-site.js';
import type { LossReason, ObjectOwner } from '../../plan/object-owner.js';

export interface Part extends StoredBlock {
  readonly rows: number;
}

/** Where a checkpoint goes: a catalog's folder, or with none the context's ephemeral one. */
export interface CheckpointTarget {
  readonly name: string;
  readonly catalog?: CheckpointCatalog;
  readonly contextRoot: string;
  /** Whether a later run may take it up. */
  readonly resumable: boolean;
  readonly version?: string | number;
  readonly warn: (message: string) => void;
  /** Lets go of what the lineage above it keeps. */
  readonly onCut: () => void;
}

export function partsOf(manifest: Manifest, catalog: CheckpointCatalog): Part[] {
  const folder = catalog.generationFolder(manifest.name, manifest.generation);
  return manifest.parts.map(({ file, bytes, rows, checksum }) => ({ uri: `${folder}/${file}`, bytes, rows, checksum }));
}

/** What is known of a checkpoint once its lineage is cut. */
export interface Commit {
  /** In the lineage it is an RDD of its own. */
  readonly shownAs: { readonly id: number; readonly site: CallSite };
  /** A local checkpoint has none. */
  readonly manifest: Manifest | undefined;
  /** Whether an earlier run wrote it. */
  readonly resumed: boolean;
}

export type CheckpointState =
  /** An earlier run may have saved it, and nobody has looked yet. */
  | { readonly status: 'resumable' }
  /** This run must write it, and has asked no task to. */
  | { readonly status: 'pending' }
  | { readonly status: 'writing' }
  /** It is `damaged` from the loss of a part until the manifest is written again. */
  | ({ readonly status: 'saved' | 'damaged' } & Commit);

let nextId = 0;

/** One generation of one RDD's checkpoint: the parts written so far, and whether they are committed. */
export class Checkpoint implements ObjectOwner {
  readonly id = nextId++;
  readonly folder: string;
  readonly generation: string;
  readonly parts = new Map<number, Part>();
  state: CheckpointState;
  readonly #checksums = new Map<number, number>();

  constructor(
    readonly target: CheckpointTarget,
    generation?: string,
  ) {
    const { catalog, name, contextRoot } = target;
    this.generation = generation ?? catalog?.newGeneration() ?? `${this.id}`;
    this.folder = catalog?.generationFolder(name, this.generation) ?? `${contextRoot}/local-checkpoints/${this.id}`;
    this.state = { status: target.resumable ? 'resumable' : 'pending' };
  }

  /** The generation that an earlier run committed. */
  static resumed(target: CheckpointTarget, manifest: Manifest, shownAs: Commit['shownAs']): Checkpoint {
    const checkpoint = new Checkpoint(target, manifest.generation);
    for (const [partition, part] of partsOf(manifest, target.catalog as CheckpointCatalog).entries()) {
      checkpoint.record(partition, part);
    }
    checkpoint.state = { status: 'saved', shownAs, manifest, resumed: true };
    return checkpoint;
  }

  get committed(): Commit | undefined {
    const { state } = this;
    return state.status === 'saved' || state.status === 'damaged' ? state : undefined;
  }

  get durable(): boolean {
    return this.target.catalog !== undefined;
  }

  noteWriting(): void {
    if (!this.committed) this.state = { status: 'writing' };
  }

  /** An empty generation to write instead of this one. */
  renewed(): Checkpoint {
    const next = new Checkpoint(this.target);
    next.state = { status: 'pending' };
    return next;
  }

  /** False if the part replaces a lost one and differs from it: the parts then no longer belong together. */
  record(partition: number, part: Part): boolean {
    const before = this.#checksums.get(partition) ?? part.checksum;
    if (before !== part.checksum) return false;
    this.#checksums.set(partition, part.checksum);
    this.parts.set(partition, part);
    return true;
  }

  uris(): string[] {
    return [...this.parts.values()].map(({ uri }) => uri);
  }

  forget(uris: ReadonlySet<string>, reason: LossReason): void {
    const lost = [...this.parts].filter(([, { uri }]) => uris.has(uri));
    if (lost.length === 0) return;
    const [[partition, { uri }]] = lost;
    const { committed } = this;
    if (committed && !this.durable) {
      throw new CheckpointError(
        `Partition ${partition} of a localCheckpoint() is ${reason} (${uri}), and cannot be recomputed because its ` +
          'lineage was cut. Use checkpoint() for data that must outlive the ephemeral store.',
      );
    }
    for (const [index] of lost) this.parts.delete(index);
    if (!committed) return;
    this.state = { ...committed, status: 'damaged' };
    const others = lost.length > 1 ? `, with ${lost.length - 1} more` : '';
    this.target.warn(
      `Checkpoint '${this.target.name}': the part ${uri} is ${reason}${others}. Recomputing from the lineage.`,
    );
  }
}
