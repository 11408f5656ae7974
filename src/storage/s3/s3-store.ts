import type { ObjectStore } from '../object-store.js';
import { deleteObjects, isArchiveClass, listPages } from './listing.js';
import { operationsOf } from './operations.js';
import { getObject, headObject, streamObject } from './read-object.js';
import { parseAddress } from './s3-address.js';
import { S3Session } from './s3-session.js';
import type { S3Settings } from './settings.js';
import { putObject, S3Writer } from './write-object.js';

/** The store for `s3://` addresses. An object's version is its ETag. */
export function createS3Store(settings: S3Settings = {}): ObjectStore {
  const session = new S3Session(settings);
  return {
    requests: session.clients.requests,
    get: async (uri, options = {}) => getObject(session, parseAddress(uri), options),
    stream: (uri, options = {}) => streamObject(session, parseAddress(uri), options),
    put: async (uri, bytes, options = {}) => putObject(session, parseAddress(uri), bytes, options),
    create: (uri, options) => new S3Writer(session, parseAddress(uri), options?.size),
    delete: (uris) => deleteObjects(session, uris),
    close: () => session.close(),

    setOutagePolicy(policy) {
      session.outagePolicy = policy;
    },

    async stat(uri) {
      const head = uri.endsWith('/') ? undefined : await headObject(session, parseAddress(uri));
      if (!head) return undefined;
      const modifiedMs = head.LastModified?.getTime() ?? 0;
      const isCold = isArchiveClass(head.StorageClass) || head.ArchiveStatus !== undefined;
      const archived = isCold && !head.Restore?.includes('ongoing-request="false"');
      return {
        uri,
        size: head.ContentLength ?? 0,
        modifiedMs,
        version: head.ETag ?? '',
        ...(archived && { archived }),
      };
    },

    async *list(folder, startHint) {
      for await (const page of listPages(session, parseAddress(folder), startHint)) {
        yield* page.filter(({ uri }) => !uri.endsWith('/'));
      }
    },

    s3: async () => operationsOf(session),

    async deleteFolder(folder) {
      for await (const page of listPages(session, parseAddress(folder))) {
        const uris = page.map(({ uri }) => uri);
        await deleteObjects(session, uris);
      }
    },
  };
}
