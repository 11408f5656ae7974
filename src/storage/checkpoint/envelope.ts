import { crc32 } from 'node:zlib';
import { CheckpointError } from '../../errors.js';

/** Covers the manifest, the layout and the encoding of blocks. docs/checkpoint-format.md describes all three. */
export const FORMAT_VERSION = 2;
const FORMAT = 'lambda-rdd checkpoint';

/** A manifest that cannot be read. Unlike one of a newer format, it may be replaced. */
export class DamagedManifestError extends CheckpointError {
  constructor(uri: string, fault: string) {
    super(
      `The checkpoint manifest ${uri} is damaged: ${fault}. ` +
        'Run the program that made the checkpoint again, or restore the file from a backup.',
    );
  }
}

/** What a manifest and a journal entry have in common: a version, and content under a checksum. */
export interface Envelope<Content> {
  readonly version: number;
  readonly checkpoint: Content;
}

const checksumOf = (content: unknown): number => crc32(JSON.stringify(content));

export const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

export function encodeEnvelope({ version, checkpoint, ...rest }: Envelope<unknown>): Buffer {
  const file = { format: FORMAT, version, checksum: checksumOf(checkpoint), checkpoint, ...rest };
  return Buffer.from(`${JSON.stringify(file)}\n`);
}

/** Rejects with DamagedManifestError, or with a plain CheckpointError for a newer format. */
export function decodeEnvelope<Decoded extends Envelope<unknown>>(bytes: Buffer, uri: string): Decoded {
  let file: (Decoded & { format?: unknown; checksum?: unknown }) | null;
  try {
    file = JSON.parse(bytes.toString());
  } catch {
    throw new DamagedManifestError(uri, 'it is cut short or is not JSON');
  }
  if (file?.format !== FORMAT) throw new DamagedManifestError(uri, 'it does not name its format');
  if (!isCount(file.version) || file.version === 0)
    throw new DamagedManifestError(uri, 'it has no valid format version');
  // Before the checksum, which a newer format may compute in another way.
  if (file.version > FORMAT_VERSION) {
    throw new CheckpointError(
      `The checkpoint at ${uri} has format version ${file.version}, which is newer than this release of lambda-rdd ` +
        `can read (${FORMAT_VERSION}). Upgrade lambda-rdd.`,
    );
  }
  if (file.checkpoint === undefined || file.checksum !== checksumOf(file.checkpoint)) {
    throw new DamagedManifestError(uri, 'it does not match its checksum');
  }
  return file;
}
