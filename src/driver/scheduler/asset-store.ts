import { type Asset, assetFolder, assetUri } from '../../protocol/asset.js';
import type { ObjectStore } from '../../storage/object-store.js';
import type { ObjectOwner } from '../plan/object-owner.js';
import type { Cleaner } from './cleaner.js';

/** This much of a request's assets always rides in it: less than it would cost to fetch. */
const SMALL_BYTES = 8 * 1024;
/** Beyond that, the most that a request carries, and the most that is spent on sending one asset again and again. */
const MAX_INLINE_BYTES = 72 * 1024;
const MAX_REPEATED_BYTES = 256 * 1024;

/** Gets code and data to tasks: in the request if it is small or for few tasks, and otherwise through the store, once. */
export class AssetStore implements ObjectOwner {
  readonly folder: string;
  readonly #uploads = new Map<string, Promise<void>>();
  readonly #bytesSent = new WeakMap<Asset, number>();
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

  /** The `assets` of a request. Those that it leaves out are in the store. */
  async reference(assets: Iterable<Asset>): Promise<Record<string, Uint8Array>> {
    const references: Record<string, Uint8Array> = {};
    const uploads: Promise<void>[] = [];
    let inlineBytes = 0;
    for (const asset of [...new Set(assets)].sort((a, b) => a.bytes.length - b.bytes.length)) {
      const total = inlineBytes + asset.bytes.length;
      if (total <= SMALL_BYTES || (total <= MAX_INLINE_BYTES && this.#maySendAgain(asset))) {
        references[asset.hash] = asset.bytes;
        inlineBytes = total;
      } else uploads.push(this.#upload(asset));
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

  #maySendAgain(asset: Asset): boolean {
    const sent = (this.#bytesSent.get(asset) ?? 0) + asset.bytes.length;
    this.#bytesSent.set(asset, sent);
    return sent <= MAX_REPEATED_BYTES && !this.#uploads.has(assetUri(this.#contextRoot, asset.hash));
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
