import { type Asset, assetFolder, assetUri } from '../../protocol/asset.js';
import type { ObjectStore } from '../../storage/object-store.js';
import type { ObjectOwner } from '../plan/object-owner.js';
import type { Cleaner } from './cleaner.js';

const MAX_INLINE_BYTES = 64 * 1024;

/** Gets code and data to tasks: small assets in the request, and large ones through the store, once. */
export class AssetStore implements ObjectOwner {
  readonly folder: string;
  readonly #uploads = new Map<string, Promise<void>>();
  readonly #uploaded = new Set<string>();
  /** Should an equal asset still be in use, its next task finds it lost and has it uploaded again. */
  readonly #unused = new FinalizationRegistry<string>((uri) => {
    if (!this.#uploaded.has(uri)) return;
    this.forget(new Set([uri]));
    void this.#cleaner.delete([uri]);
  });
  readonly #store: ObjectStore;
  readonly #contextRoot: string;
  readonly #cleaner: Cleaner;

  constructor(store: ObjectStore, contextRoot: string, cleaner: Cleaner) {
    this.#store = store;
    this.#contextRoot = contextRoot;
    this.#cleaner = cleaner;
    this.folder = assetFolder(contextRoot);
  }

  /** The `assets` of a request. */
  async reference(assets: Iterable<Asset>): Promise<Record<string, Uint8Array | null>> {
    const references: Record<string, Uint8Array | null> = {};
    const uploads: Promise<void>[] = [];
    for (const asset of assets) {
      const inline = asset.bytes.length <= MAX_INLINE_BYTES;
      references[asset.hash] = inline ? asset.bytes : null;
      if (!inline) uploads.push(this.#upload(asset));
    }
    if (uploads.length > 0) await Promise.all(uploads);
    return references;
  }

  uris(): string[] {
    return [...this.#uploaded];
  }

  forget(uris: ReadonlySet<string>): void {
    for (const uri of uris) if (this.#uploaded.delete(uri)) this.#uploads.delete(uri);
  }

  #upload(asset: Asset): Promise<void> {
    const uri = assetUri(this.#contextRoot, asset.hash);
    let upload = this.#uploads.get(uri);
    if (!upload) {
      upload = this.#store.put(uri, asset.bytes).then(
        () => {
          this.#uploaded.add(uri);
          this.#unused.register(asset, uri);
        },
        (error) => {
          this.#uploads.delete(uri);
          throw error;
        },
      );
      this.#uploads.set(uri, upload);
      void this.#cleaner.track(upload);
    }
    return upload;
  }
}
