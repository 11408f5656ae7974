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

let nextId = 0;

/** One generation of one RDD's checkpoint: the parts written so far, and whether they are committed. */
export class Checkpoint implements ObjectOwner {
  readonly id = nextId++;
  readonly folder: string;
  readonly generation: string;
  readonly parts = new Map<number, Part>();
  /** Set once the lineage is cut. It is shown as an RDD of its own. */
  saved: { readonly id: number; readonly site: CallSite } | undefined;
  /** The committed manifest. */
  manifest: Manifest | undefined;
  resumed = false;
  /** Whether any task has been asked to write a part. */
  started = false;
  /** Whether an earlier run's checkpoint has been looked for. */
  looked = false;
  /** Whether a part was lost since the manifest was written. */
  damaged = false;
  readonly #checksums = new Map<number, number>();

  constructor(
    readonly target: CheckpointTarget,
    earlier?: Manifest,
  ) {
    const { catalog, name, contextRoot } = target;
    this.generation = earlier?.generation ?? catalog?.newGeneration() ?? `${this.id}`;
    this.folder = catalog?.generationFolder(name, this.generation) ?? `${contextRoot}/local-checkpoints/${this.id}`;
    if (!earlier || !catalog) return;
    for (const [partition, part] of partsOf(earlier, catalog).entries()) this.record(partition, part);
    this.manifest = earlier;
    this.resumed = true;
    this.looked = true;
  }

  get durable(): boolean {
    return this.target.catalog !== undefined;
  }

  get version(): string | number | undefined {
    return this.target.version;
  }

  /** An empty generation to write instead of this one. */
  renewed(): Checkpoint {
    return Object.assign(new Checkpoint(this.target), { looked: true });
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
    if (this.saved && !this.durable) {
      throw new CheckpointError(
        `Partition ${partition} of a localCheckpoint() is ${reason} (${uri}), and cannot be recomputed because its ` +
          'lineage was cut. Use checkpoint() for data that must outlive the ephemeral store.',
      );
    }
    for (const [index] of lost) this.parts.delete(index);
    if (!this.saved) return;
    this.damaged = true;
    const others = lost.length > 1 ? `, with ${lost.length - 1} more` : '';
    this.target.warn(
      `Checkpoint '${this.target.name}': the part ${uri} is ${reason}${others}. Recomputing from the lineage.`,
    );
  }
}
