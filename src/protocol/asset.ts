import { createHash } from 'node:crypto';

/** Bytes named by their content: shipped code, captured values, a slice of `parallelize`. */
export interface Asset {
  readonly hash: string;
  readonly bytes: Uint8Array;
}

export function contentHash(content: Uint8Array | string): string {
  return createHash('sha256').update(content).digest('hex').slice(0, 32);
}

export function assetOf(bytes: Uint8Array): Asset {
  return { hash: contentHash(bytes), bytes };
}

export function assetFolder(contextRoot: string): string {
  return `${contextRoot}/assets`;
}

export function assetUri(contextRoot: string, hash: string): string {
  return `${assetFolder(contextRoot)}/${hash}`;
}
