import { readFileSync, statSync } from 'node:fs';
import { contentHash } from '../protocol/asset.js';

/** A larger file is known by its size and time. */
const MAX_HASHED_BYTES = 32 * 2 ** 20;
/** Held before a container starts to watch the original. */
const read = readFileSync;

/** Changes with the file's content. Empty if there is no such file. */
export function fileDigest(path: string): string {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return '';
    return contentHash(stats.size > MAX_HASHED_BYTES ? `${stats.size} ${stats.mtimeMs}` : read(path));
  } catch {
    return '';
  }
}

/** Empty if the variable is not set. */
export const variableDigest = (name: string, value: string | undefined): string =>
  value === undefined ? '' : contentHash(`${name}=${value}`);
