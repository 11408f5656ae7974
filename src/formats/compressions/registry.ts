import { type Compress, type Compression, hasExtension } from '../compression.js';
import { bzip2 } from './bzip2.js';
import { gzip } from './gzip.js';
import { zstd } from './zstd.js';

export const COMPRESSIONS: readonly Compression[] = [gzip, zstd, bzip2];

/** What a file's name says, for planning. Readers go by its first bytes. */
export const compressionByName = (path: string): Compression | undefined =>
  COMPRESSIONS.find((compression) => hasExtension(path, compression));

export const compressionCalled = (name: string | undefined): Compression | undefined =>
  COMPRESSIONS.find((compression) => compression.name === name);

export const loadCompressor = async (name: string | undefined): Promise<Compress | undefined> =>
  compressionCalled(name)?.loadCompressor?.();
