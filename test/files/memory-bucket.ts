import { createHash } from 'node:crypto';
import { noRequests } from '../../src/protocol/request-counts.js';
import {
  ObjectMissingError,
  type PutOptions,
  type ReadOptions,
  VersionConflictError,
} from '../../src/storage/object-store.js';
import { UploadGoneError } from '../../src/storage/s3-operations.js';

/** Carries one request, named for S3's operation, to the bucket. `act` is its whole effect there. */
export type Network = <T>(operation: string, act: () => T) => Promise<T>;

const PAGE = 1000;

/**
 * S3 as AWS documents it: a version is a hash of the bytes, and of two writes to a key the one that began last wins,
 * even over an upload that is completed after it.
 */
export class MemoryBucket {
  readonly objects = new Map<string, { bytes: Buffer; version: string; modifiedMs: number; writeId?: string }>();
  readonly uploads = new Map<string, { uri: string; began: number; bytes: Buffer }>();
  readonly #lastBegan = new Map<string, number>();
  #order = 0;

  constructor(readonly now = Date.now) {}

  storeOver(send: Network = async (_, act) => act()) {
    const infoOf = (uri: string) => {
      const object = this.objects.get(uri);
      return object && { uri, size: object.bytes.length, version: object.version, modifiedMs: object.modifiedMs };
    };
    const under = (folder: string) => [...this.objects.keys()].filter((uri) => uri.startsWith(folder)).sort();
    const store = {
      requests: noRequests(),
      stat: (uri) => send('HeadObject', () => infoOf(uri)),
      get: (uri, { version, range }: ReadOptions = {}) =>
        send('GetObject', () => this.#read(uri, version).subarray(range?.start, range?.end)),
      async *stream(uri, options) {
        yield await store.get(uri, options);
      },
      async *list(folder, startHint = '') {
        const prefix = folder.replace(/\/?$/, '/') + startHint;
        for (let after = ''; ; ) {
          const next = () => under(prefix).filter((uri) => uri > after);
          const page = await send('ListObjectsV2', () => next().slice(0, PAGE).map(infoOf));
          yield* page;
          if (page.length < PAGE) return;
          after = page.at(-1).uri;
        }
      },
      put: (uri, bytes, { ifVersion }: PutOptions = {}) =>
        send('PutObject', () => {
          if (ifVersion !== undefined && ifVersion !== (infoOf(uri)?.version ?? null))
            throw new VersionConflictError(uri);
          this.#write(uri, Buffer.from(bytes));
        }),
      create(uri) {
        const chunks = [];
        return {
          write: async (bytes) => void chunks.push(bytes),
          commit: () => store.put(uri, Buffer.concat(chunks)),
          abort: async () => {},
        };
      },
      delete: (uris) => operations.deleteVersions(uris.map((uri) => ({ uri }))),
      async deleteFolder(folder) {
        await store.delete(await send('ListObjectsV2', () => under(`${folder}/`)));
      },
      s3: async () => operations,
      close() {},
    };
    const operations = {
      upload: async (uri, like?) => {
        const id = await send('CreateMultipartUpload', () => {
          this.uploads.set(`${++this.#order}`, { uri, began: this.#order, bytes: Buffer.alloc(0) });
          return `${this.#order}`;
        });
        const writeId = this.objects.get(like)?.writeId ?? id;
        const chunks = [];
        const fill = (bytes: Buffer) => void Object.assign(this.#open(uri, id), { bytes });
        let isCopy = false;
        return {
          name: { uri, id },
          write: async (bytes) => void chunks.push(bytes),
          copy: (from) => {
            isCopy = true;
            return send('UploadPartCopy', () => fill(this.#read(from.uri)));
          },
          hold: async () => {
            if (!isCopy) await send('UploadPart', () => fill(Buffer.concat(chunks)));
            return { uri, id, writeId, parts: [] };
          },
          abort: () => operations.revoke({ id }).catch(() => {}),
        };
      },
      publish: ({ uri, id, writeId }, { ifAbsent = false } = {}) =>
        send('CompleteMultipartUpload', () => {
          const { bytes, began } = this.#open(uri, id);
          if (ifAbsent && this.objects.has(uri)) throw new VersionConflictError(uri);
          this.uploads.delete(id);
          return this.#write(uri, bytes, began, writeId);
        }),
      isPublished: ({ uri, writeId }) => send('HeadObject', () => this.objects.get(uri)?.writeId === writeId),
      revoke: ({ id }) => send('AbortMultipartUpload', () => void this.uploads.delete(id)),
      copy: ({ uri, version }, to) =>
        send('CopyObject', () => {
          this.#write(to, this.#read(uri, version), undefined, this.objects.get(uri).writeId);
        }),
      deleteVersions: async (objects) => {
        if (objects.length === 0) return;
        await send('DeleteObjects', () => {
          for (const { uri, version } of objects) {
            if (version !== undefined && version !== infoOf(uri)?.version) continue;
            this.objects.delete(uri);
            this.#lastBegan.set(uri, ++this.#order);
          }
        });
      },
    };
    return store;
  }

  #open(uri: string, id: string) {
    const upload = this.uploads.get(id);
    if (!upload) throw new UploadGoneError(uri);
    return upload;
  }

  #read(uri: string, version?: string): Buffer {
    const object = this.objects.get(uri);
    if (!object) throw new ObjectMissingError(uri);
    if (version !== undefined && version !== object.version) throw new VersionConflictError(uri);
    return object.bytes;
  }

  #write(uri: string, bytes: Buffer, began = ++this.#order, writeId?: string): string {
    const version = createHash('md5').update(bytes).digest('hex');
    if (began < (this.#lastBegan.get(uri) ?? 0)) return version;
    this.#lastBegan.set(uri, began);
    this.objects.set(uri, { bytes, version, modifiedMs: this.now(), writeId });
    return version;
  }
}
