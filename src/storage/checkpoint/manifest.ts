import { crc32 } from 'node:zlib';
import { CheckpointError } from '../../errors.js';

/** Covers the manifest, the layout and the encoding of parts. docs/checkpoint-format.md describes all three. */
export const FORMAT_VERSION = 1;
const FORMAT = 'lambda-rdd checkpoint';

/** One partition's block. */
export interface ManifestPart {
  /** A name within the generation's folder. */
  readonly file: string;
  readonly bytes: number;
  readonly rows: number;
  /** CRC-32 of the file. */
  readonly checksum: number;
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
  readonly partitioner?: ManifestPartitioner;
  /** By partition. */
  readonly parts: readonly ManifestPart[];
}

/** A manifest that cannot be read. Unlike one of a newer format, it may be replaced. */
export class DamagedManifestError extends CheckpointError {
  constructor(uri: string, fault: string) {
    super(
      `The checkpoint manifest ${uri} is damaged: ${fault}. ` +
        'Run the program that made the checkpoint again, or restore the file from a backup.',
    );
  }
}

export function isGeneration(text: unknown): boolean {
  return typeof text === 'string' && /^gen-\d{8}T\d{6}Z-[0-9a-f]{16}$/.test(text);
}

export function encodeManifest(manifest: Manifest): Buffer {
  const fault = faultOf(manifest);
  if (fault) throw new CheckpointError(`Checkpoint '${manifest.name}' cannot be committed: ${fault}.`);
  const file = { format: FORMAT, version: FORMAT_VERSION, checksum: checksumOf(manifest), checkpoint: manifest };
  return Buffer.from(`${JSON.stringify(file, undefined, 2)}\n`);
}

export function decodeManifest(bytes: Buffer, uri: string): Manifest {
  let file: { format?: unknown; version?: unknown; checksum?: unknown; checkpoint?: Manifest } | null;
  try {
    file = JSON.parse(bytes.toString());
  } catch {
    throw new DamagedManifestError(uri, 'it is cut short or is not JSON');
  }
  if (file?.format !== FORMAT) throw new DamagedManifestError(uri, 'it does not name its format');
  // Before the checksum, which a newer format may compute in another way.
  if (isCount(file.version) && file.version > FORMAT_VERSION) {
    throw new CheckpointError(
      `The checkpoint at ${uri} has format version ${file.version}, which is newer than this release of lambda-rdd ` +
        `can read (${FORMAT_VERSION}). Upgrade lambda-rdd.`,
    );
  }
  if (file.version !== FORMAT_VERSION) throw new DamagedManifestError(uri, 'it has no valid format version');
  if (!file.checkpoint || file.checksum !== checksumOf(file.checkpoint)) {
    throw new DamagedManifestError(uri, 'it does not match its checksum');
  }
  const fault = faultOf(file.checkpoint);
  if (fault) throw new DamagedManifestError(uri, fault);
  return file.checkpoint;
}

function checksumOf(manifest: Manifest): number {
  return crc32(JSON.stringify(manifest));
}

function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/** Anyone can compute a checksum, so the fields are checked too: above all, that no path leads out of the folder. */
function faultOf({ generation, createdAt, partitioner, parts }: Manifest): string | undefined {
  if (!isGeneration(generation)) return 'its generation is not valid';
  if (typeof createdAt !== 'string' || Number.isNaN(Date.parse(createdAt))) return 'its date is not valid';
  if (partitioner !== undefined && !isPartitioner(partitioner)) return 'its partitioner is not valid';
  if (!Array.isArray(parts)) return 'it lists no parts';
  const invalid = parts.findIndex((part) => !isPart(part));
  return invalid < 0 ? undefined : `its entry for partition ${invalid} is not valid`;
}

function isPart(part: ManifestPart | null): boolean {
  return (
    typeof part?.file === 'string' &&
    /^[A-Za-z0-9][\w.-]*$/.test(part.file) &&
    [part.bytes, part.rows, part.checksum].every(isCount)
  );
}

function isPartitioner(partitioner: ManifestPartitioner | null): boolean {
  if (partitioner?.kind === 'custom') return typeof partitioner.fingerprint === 'string';
  if (partitioner?.kind !== 'range') return partitioner?.kind === 'hash';
  return typeof partitioner.ascending === 'boolean' && typeof partitioner.bounds === 'string';
}
