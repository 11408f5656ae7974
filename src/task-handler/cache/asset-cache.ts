import { assetUri, contentHash } from '../../protocol/asset.js';
import type { TaskRequest } from '../../protocol/task.js';
import type { ObjectStore } from '../../storage/object-store.js';
import { InputLost } from '../input-lost.js';

/** Assets read from the store, least recently used first. Named by content, they never go stale. */
export class AssetCache {
  readonly #assets = new Map<string, Uint8Array>();
  #bytes = 0;

  /** Gives only bytes that match their hash: some of them are code that the task will run. */
  async read(hash: string, request: TaskRequest, store: ObjectStore): Promise<Uint8Array> {
    const inline = request.assets[hash];
    if (inline && contentHash(inline) === hash) return inline;
    const uri = assetUri(request.context.root, hash);
    let bytes = this.#assets.get(hash);
    if (!bytes) {
      bytes = inline ?? (await store.get(uri));
      if (contentHash(bytes) !== hash) throw new InputLost('damaged', { objects: [uri] });
    }
    this.#remove(hash);
    this.#assets.set(hash, bytes);
    this.#bytes += bytes.length;
    const budget = Math.min(request.context.memoryMb * 0.1, 256) * 1024 * 1024;
    for (const oldest of this.#assets.keys()) if (this.#bytes > budget) this.#remove(oldest);
    return bytes;
  }

  #remove(hash: string): void {
    this.#bytes -= this.#assets.get(hash)?.length ?? 0;
    this.#assets.delete(hash);
  }
}
