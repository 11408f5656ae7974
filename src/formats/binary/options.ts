import type { ReadOptions } from '../options.js';

/** Options of `binaryFiles`. */
export interface BinaryFilesOptions extends ReadOptions {
  /** `false` gives the bytes of a `.gz` file as they are stored. */
  readonly decompress?: boolean;
}
