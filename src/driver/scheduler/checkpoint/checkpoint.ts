import { CheckpointError } from '../../../errors.js';
import type { CheckpointCatalog } from '../../../storage/checkpoint/catalog.js';
import { pathOf } from '../../../storage/checkpoint/layout.js';
import { blocksByPartition, type Manifest, type Recipe, type Upstream } from '../../../storage/checkpoint/manifest.js';
import type { CallSite } from '../../closure/call-site.js';
import { hashOf } from '../../plan/fingerprint.js';
import type { LossReason, ObjectOwner } from '../../plan/object-owner.js';
import type { Fingerprints } from '../../plan/rdd-node.js';
import type { Block, Pieces } from './pieces.js';

/** One partition's rows. Only an incremental checkpoint has other than one block for each. */
export type Part = readonly Block[];

/** Equal for equal rows, wherever they are stored. */
export const digestOf = (blocks: readonly Omit<Block, 'uri'>[]): string =>
  hashOf(blocks.map(({ bytes, rows, checksum }) => [bytes, rows, checksum]));

/** Where a checkpoint goes: a catalog's folder, or with none the context's ephemeral one. */
export interface CheckpointTarget {
  readonly name: string;
  readonly catalog?: CheckpointCatalog;
  readonly contextRoot: string;
  /** Whether a later run may take it up. */
  readonly resumable: boolean;
  readonly version?: string | number;
  readonly incremental?: boolean;
  readonly ignoreCodeChanges?: boolean;
  readonly warn: (message: string) => void;
  /** Lets go of what the lineage above it keeps. */
  readonly onCut: () => void;
}

export function partsOf(manifest: Manifest, catalog: CheckpointCatalog): Part[] {
  const folder = catalog.folderOf(manifest.name);
  return blocksByPartition(manifest).map((blocks) =>
    blocks.map(({ file, bytes, rows, checksum }) => ({
      uri: folder.uriOf(pathOf(file, manifest)),
      bytes,
      rows,
      checksum,
    })),
  );
}

/** What a run that must write a named checkpoint knows of itself and of earlier runs. */
export interface Reuse {
  readonly fingerprint: Fingerprints;
  readonly recipe: Recipe;
  /** Goes into the key of every piece. */
  readonly salt: Fingerprints;
  readonly pieces: Pieces;
  readonly scans: Manifest['scans'];
  /** Why what an earlier run left cannot serve as it is. */
  readonly change: string | undefined;
  /** The action that first needed it. */
  readonly site: CallSite;
}

/** What is known of a checkpoint once its lineage is cut. */
export interface Commit {
  /** In the lineage it is an RDD of its own. */
  readonly shownAs: { readonly id: number; readonly site: CallSite };
  /** A local checkpoint has none. */
  readonly manifest: Manifest | undefined;
  /** Whether an earlier run wrote it. */
  readonly resumed: boolean;
  /** The nearest named checkpoints above it. */
  readonly upstream: readonly Upstream[];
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
  /** Holds the blocks of earlier runs too. */
  readonly folder: string;
  readonly generation: string;
  readonly parts = new Map<number, Part>();
  state: CheckpointState;
  reuse: Reuse | undefined;
  /** Ends when the commit that is under way has, however that goes. */
  committing: Promise<void> | undefined;
  readonly #digests = new Map<number, string>();

  constructor(
    readonly target: CheckpointTarget,
    generation?: string,
  ) {
    const { catalog, name, contextRoot } = target;
    this.generation = generation ?? catalog?.newGeneration() ?? `${this.id}`;
    this.folder = catalog?.uriOf(name) ?? `${contextRoot}/local-checkpoints/${this.id}`;
    this.state = { status: target.resumable ? 'resumable' : 'pending' };
  }

  /** The generation that an earlier run committed. */
  static resumed(target: CheckpointTarget, manifest: Manifest, shownAs: Commit['shownAs']): Checkpoint {
    const checkpoint = new Checkpoint(target, manifest.generation);
    for (const [partition, part] of partsOf(manifest, target.catalog as CheckpointCatalog).entries()) {
      checkpoint.record(partition, part);
    }
    checkpoint.state = { status: 'saved', shownAs, manifest, resumed: true, upstream: manifest.upstream ?? [] };
    return checkpoint;
  }

  get committed(): Commit | undefined {
    const { state } = this;
    return state.status === 'saved' || state.status === 'damaged' ? state : undefined;
  }

  get durable(): boolean {
    return this.target.catalog !== undefined;
  }

  /** Where a task is to write a new block. */
  addressFor(file: string): string {
    if (!this.committed) this.state = { status: 'writing' };
    return `${this.target.catalog?.generationFolder(this.target.name, this.generation) ?? this.folder}/${file}`;
  }

  /** In the order of their rows. */
  blocks(): Block[] {
    return [...this.parts].sort(([a], [b]) => a - b).flatMap(([, part]) => part);
  }

  /** Resolves once all that it has finished would outlive the driver. Never rejects. */
  async settled(): Promise<void> {
    await Promise.all([this.reuse?.pieces.written(), this.committing]);
  }

  /** An empty generation to write instead of this one. */
  renewed(): Checkpoint {
    const next = new Checkpoint(this.target);
    next.state = { status: 'pending' };
    next.reuse = this.reuse;
    return next;
  }

  /** False if the part replaces a lost one and differs from it: the parts then no longer belong together. */
  record(partition: number, part: Part): boolean {
    const digest = digestOf(part);
    if ((this.#digests.get(partition) ?? digest) !== digest) return false;
    this.#digests.set(partition, digest);
    this.parts.set(partition, part);
    return true;
  }

  uris(): string[] {
    return [...this.blocks(), ...(this.reuse?.pieces.known() ?? [])].map(({ uri }) => uri);
  }

  forget(uris: ReadonlySet<string>, reason: LossReason): void {
    this.reuse?.pieces.forget(uris);
    const lost = [...this.parts].flatMap(([partition, part]) =>
      part.filter(({ uri }) => uris.has(uri)).map(({ uri }) => [partition, uri] as const),
    );
    if (lost.length === 0) return;
    const [[partition, uri]] = lost;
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
