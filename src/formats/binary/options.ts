import type { ReadOptions } from '../options.js';

/** Options of `binaryFiles`. */
export interface BinaryFilesOptions extends ReadOptions {
  /** By default only `.gz` files are unpacked. `true` unpacks `.zst` and `.bz2` files too, and `false` none. */
  readonly decompress?: boolean;
}
