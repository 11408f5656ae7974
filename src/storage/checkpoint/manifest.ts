import { randomBytes } from 'node:crypto';
import { CheckpointError } from '../../errors.js';
import type { Observations } from '../../protocol/observations.js';
import { DamagedManifestError, decodeEnvelope, type Envelope, encodeEnvelope, isCount } from './envelope.js';
import { isBlockPath, isGeneration, pathOf } from './layout.js';

/** One file of rows. */
export interface ManifestBlock {
  /** A name within the generation's folder, or `generation/name` for a block that an earlier run wrote. */
  readonly file: string;
  readonly bytes: number;
  readonly rows: number;
  /** CRC-32 of the file. */
  readonly checksum: number;
}

/** A block that a later run may use in place of the work that its key stands for. */
export interface StoredPiece extends ManifestBlock {
  readonly key: string;
  /** The key with the program's functions left out. */
  readonly looseKey: string;
}

/** Pieces whose tasks read the same things by themselves. */
export interface PieceGroup {
  readonly observed: Observations;
  /** Their task's partition, if it asked for that. */
  readonly partition?: number;
  readonly pieces: readonly StoredPiece[];
}

/** One operator of a lineage, with a short hash for each thing that goes into it. */
export interface OperatorRecord {
  readonly operator: string;
  readonly hash: string;
  readonly ingredients: Readonly<Record<string, string>>;
}

/** What a checkpoint was made from, kept so that a later run can say what has changed. */
export interface Recipe {
  readonly settings: Readonly<Record<string, string>>;
  readonly operators: readonly OperatorRecord[];
}

/** A named checkpoint that another was made from, and the digest of its rows at the time. */
export interface Upstream {
  readonly name: string;
  /** Only if it is in another directory. */
  readonly dir?: string;
  readonly digest: string;
}

/** How keys were placed. A function is recorded by its fingerprint, never as code. */
export type ManifestPartitioner =
  | { readonly kind: 'hash' }
  | { readonly kind: 'custom'; readonly fingerprint: string }
  | {
      readonly kind: 'range';
      readonly ascending: boolean;
      /** A block, in base64. */
      readonly bounds: string;
      readonly keyFingerprint?: string;
    };

/** What a checkpoint consists of. No manifest, no checkpoint. */
export interface Manifest {
  readonly name: string;
  readonly generation: string;
  /** In ISO 8601. */
  readonly createdAt: string;
  /** Of the lineage that made it. */
  readonly fingerprint?: string;
  /** The fingerprint with the program's functions left out. */
  readonly looseFingerprint?: string;
  readonly partitioner?: ManifestPartitioner;
  /** In the order of their rows. */
  readonly parts: readonly ManifestBlock[];
  /** How many of `parts` each partition has. One, unless given. */
  readonly partsPerPartition?: readonly number[];
  readonly observed?: Observations;
  readonly upstream?: readonly Upstream[];
  readonly recipe?: Recipe;
  readonly reusable?: readonly PieceGroup[];
  /** What planning found by reading through input files. */
  readonly scans?: Readonly<Record<string, readonly unknown[]>>;
}

/** The one object through which drivers agree. It has no checkpoint before the first commit, or during a delete. */
export interface ManifestFile extends Envelope<Manifest | null> {
  /** Blocks that some driver may be about to delete, which no commit may therefore refer to. */
  readonly condemned: readonly string[];
}

export function blocksByPartition({ parts, partsPerPartition }: Manifest): ManifestBlock[][] {
  let next = 0;
  return (partsPerPartition ?? parts.map(() => 1)).map((count) => {
    next += count;
    return parts.slice(next - count, next);
  });
}

export const totalOf = (blocks: readonly { rows: number; bytes: number }[], field: 'rows' | 'bytes'): number =>
  blocks.reduce((sum, block) => sum + block[field], 0);

export const piecesIn = (groups: readonly PieceGroup[] = []): StoredPiece[] => groups.flatMap(({ pieces }) => pieces);

/** Every block that it refers to, as `generation/name`. */
export function pathsIn(manifest: Manifest | null): Set<string> {
  if (!manifest) return new Set();
  return new Set([...manifest.parts, ...piecesIn(manifest.reusable)].map(({ file }) => pathOf(file, manifest)));
}

export function encodeManifest(file: ManifestFile): Buffer {
  const fault = file.checkpoint && faultOf(file.checkpoint);
  if (fault) throw new CheckpointError(`Checkpoint '${file.checkpoint?.name}' cannot be committed: ${fault}.`);
  // On S3 an object's version is a hash of its content, and every write must give a new one.
  const stamped = { ...file, stamp: randomBytes(8).toString('hex') };
  return encodeEnvelope(stamped);
}

export function decodeManifest(bytes: Buffer, uri: string): ManifestFile {
  const { version, checkpoint, condemned } = decodeEnvelope<ManifestFile>(bytes, uri);
  const fault = checkpoint === null ? undefined : faultOf(checkpoint);
  if (fault) throw new DamagedManifestError(uri, fault);
  return { version, checkpoint, condemned: Array.isArray(condemned) ? condemned : [] };
}

/** Anyone can compute a checksum, so the fields are checked too: above all, that no path leads out of the folder. */
function faultOf(manifest: Manifest): string | undefined {
  const { generation, createdAt, partitioner, parts, partsPerPartition: counts, reusable, upstream } = manifest;
  if (!isGeneration(generation)) return 'its generation is not valid';
  if (typeof createdAt !== 'string' || Number.isNaN(Date.parse(createdAt))) return 'its date is not valid';
  if (partitioner !== undefined && !isPartitioner(partitioner)) return 'its partitioner is not valid';
  if (!Array.isArray(parts)) return 'it lists no parts';
  if (counts !== undefined && !(isListOf(counts, isCount) && counts.reduce((a, b) => a + b, 0) === parts.length))
    return 'its count of parts is not valid';
  if (reusable !== undefined && !arePieceGroups(reusable)) return 'its list of pieces is not valid';
  if (upstream !== undefined && !isListOf(upstream, (each) => typeof each?.name === 'string'))
    return 'its list of upstream checkpoints is not valid';
  const invalid = parts.findIndex((part) => !isBlock(part));
  return invalid < 0 ? undefined : `its entry for part ${invalid} is not valid`;
}

const isListOf = <Item>(list: readonly Item[], isValid: (item: Item | null) => boolean): boolean =>
  Array.isArray(list) && list.every(isValid);

export const arePieceGroups = (groups: readonly PieceGroup[]): boolean =>
  isListOf(groups, (group) => group?.observed instanceof Object && isListOf(group.pieces, isBlock));

const isBlock = (block: ManifestBlock | null): boolean =>
  typeof block?.file === 'string' &&
  isBlockPath(block.file) &&
  [block.bytes, block.rows, block.checksum].every(isCount);

function isPartitioner(partitioner: ManifestPartitioner | null): boolean {
  if (partitioner?.kind === 'custom') return typeof partitioner.fingerprint === 'string';
  if (partitioner?.kind !== 'range') return partitioner?.kind === 'hash';
  return typeof partitioner.ascending === 'boolean' && typeof partitioner.bounds === 'string';
}
