import type { StoreRequests } from '../protocol/request-counts.js';
import { FolderStore } from './folder-store.js';
import {
  BRIEF_PATIENCE,
  type CreateOptions,
  isS3Uri,
  type ObjectInfo,
  type ObjectStore,
  type ObjectWriter,
  type OutagePolicy,
  type PutOptions,
  type ReadOptions,
} from './object-store.js';
import type { S3Settings } from './s3/settings.js';
import type { S3Operations } from './s3-operations.js';

/** A store for paths and `s3://` addresses alike. The AWS SDK is loaded by the first such address. */
export function createStore(s3: S3Settings = {}, scratchFolder?: string): ObjectStore {
  return new RoutingStore(new FolderStore(scratchFolder), s3);
}

class RoutingStore implements ObjectStore {
  readonly #folders: FolderStore;
  readonly #settings: S3Settings;
  #loading: Promise<ObjectStore> | undefined;
  #s3: ObjectStore | undefined;
  #outagePolicy = BRIEF_PATIENCE;

  constructor(folders: FolderStore, settings: S3Settings) {
    this.#folders = folders;
    this.#settings = settings;
  }

  get requests(): StoreRequests {
    const total = { ...this.#folders.requests };
    if (this.#s3) for (const kind of ['get', 'put', 'list', 'delete'] as const) total[kind] += this.#s3.requests[kind];
    return total;
  }

  get(uri: string, options?: ReadOptions): Promise<Buffer> {
    return this.#call(uri, (store) => store.get(uri, options));
  }

  stream(uri: string, options?: ReadOptions): AsyncIterable<Buffer> {
    return this.#iterate(uri, (store) => store.stream(uri, options));
  }

  stat(uri: string): Promise<ObjectInfo | undefined> {
    return this.#call(uri, (store) => store.stat(uri));
  }

  list(folder: string, startHint?: string): AsyncIterable<ObjectInfo> {
    return this.#iterate(folder, (store) => store.list(folder, startHint));
  }

  put(uri: string, bytes: Uint8Array, options?: PutOptions): Promise<void> {
    return this.#call(uri, (store) => store.put(uri, bytes, options));
  }

  create(uri: string, options?: CreateOptions): ObjectWriter {
    const store = this.#loadedStore(uri);
    if (store) return store.create(uri, options);
    let writer: Promise<ObjectWriter> | undefined;
    const opened = () => (writer ??= this.#loadS3().then((s3) => s3.create(uri, options)));
    return {
      write: async (bytes) => (await opened()).write(bytes),
      commit: async () => (await opened()).commit(),
      abort: async () => (await writer?.catch(() => undefined))?.abort(),
    };
  }

  async s3(): Promise<S3Operations> {
    return (await this.#loadS3()).s3();
  }

  async delete(uris: readonly string[]): Promise<void> {
    await this.#folders.delete(uris.filter((uri) => !isS3Uri(uri)));
    const onS3 = uris.filter(isS3Uri);
    if (onS3.length > 0) await (await this.#loadS3()).delete(onS3);
  }

  deleteFolder(folder: string): Promise<void> {
    return this.#call(folder, (store) => store.deleteFolder(folder));
  }

  setOutagePolicy(policy: OutagePolicy): void {
    this.#outagePolicy = policy;
    this.#s3?.setOutagePolicy?.(policy);
  }

  close(): void {
    this.#folders.close();
    this.#s3?.close();
  }

  #loadedStore(uri: string): ObjectStore | undefined {
    return isS3Uri(uri) ? this.#s3 : this.#folders;
  }

  #call<T>(uri: string, request: (store: ObjectStore) => Promise<T>): Promise<T> {
    const store = this.#loadedStore(uri);
    return store ? request(store) : this.#loadS3().then(request);
  }

  #iterate<T>(uri: string, request: (store: ObjectStore) => AsyncIterable<T>): AsyncIterable<T> {
    const store = this.#loadedStore(uri);
    return store ? request(store) : this.#iterateOnceLoaded(request);
  }

  async *#iterateOnceLoaded<T>(request: (store: ObjectStore) => AsyncIterable<T>): AsyncIterable<T> {
    yield* request(await this.#loadS3());
  }

  #loadS3(): Promise<ObjectStore> {
    this.#loading ??= import('./s3/s3-store.js').then(({ createS3Store }) => {
      this.#s3 = createS3Store(this.#settings);
      this.#s3.setOutagePolicy?.(this.#outagePolicy);
      return this.#s3;
    });
    return this.#loading;
  }
}
