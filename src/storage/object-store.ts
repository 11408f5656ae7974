import { StorageError } from '../errors.js';
import type { StoreRequests } from '../protocol/request-counts.js';
import type { S3Operations } from './s3-operations.js';

/** From `start` up to, but not including, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export interface ObjectInfo {
  readonly uri: string;
  readonly size: number;
  readonly modifiedMs: number;
  /** Changes whenever the content does. */
  readonly version: string;
  /** It is in cold storage. A listing cannot tell whether it has been restored; `stat` can. */
  readonly archived?: true;
}

export interface ReadOptions {
  /** Trimmed to the object's size; an empty range gives no bytes. */
  readonly range?: ByteRange;
  /** Fail with VersionConflictError if the object is no longer this version. */
  readonly version?: string;
}

export interface PutOptions {
  /** Compare and swap: the version that must be there, or `null` for none. Otherwise VersionConflictError. */
  readonly ifVersion?: string | null;
  /** Survive a power cut once this resolves. Scratch data goes without. */
  readonly durable?: boolean;
}

export interface CreateOptions extends Pick<PutOptions, 'durable'> {
  /** The bytes that will be written, if that is known. It spares requests. */
  readonly size?: number;
}

/** How a store whose service keeps failing goes on. */
export interface OutagePolicy {
  /** After this long, an operation rejects with OutageError. */
  readonly patienceMs: number;
  /** Hears a sentence with the cause, at each try of an operation that has been failing for a while. */
  readonly warn?: (cause: string) => void;
}

/** The default. It is as long as S3 may answer SlowDown while it splits a busy prefix. */
export const BRIEF_PATIENCE: OutagePolicy = { patienceMs: 30_000 };

/** An object being written. Nothing is visible at its address until `commit` resolves. */
export interface ObjectWriter {
  /** Takes ownership of the bytes, and resolves when there is room for more. */
  write(bytes: Uint8Array): Promise<void>;
  commit(): Promise<void>;
  /** Never rejects. */
  abort(): Promise<void>;
}

/**
 * One of the engine's two seams. An address is an absolute path or `s3://bucket/key`, never escaped. A store retries
 * passing faults itself; reading an absent object gives ObjectMissingError, and any other failure a StorageError.
 */
export interface ObjectStore {
  /** Running totals. */
  readonly requests: Readonly<StoreRequests>;
  get(uri: string, options?: ReadOptions): Promise<Buffer>;
  /** Reads ahead by a bounded amount. The caller may keep each chunk. */
  stream(uri: string, options?: ReadOptions): AsyncIterable<Buffer>;
  stat(uri: string): Promise<ObjectInfo | undefined>;
  /**
   * Every object under a folder, at any depth and in no set order; none if the folder is absent. A store may leave out
   * those whose path in the folder does not start with `startHint`.
   */
  list(folder: string, startHint?: string): AsyncIterable<ObjectInfo>;
  put(uri: string, bytes: Uint8Array, options?: PutOptions): Promise<void>;
  create(uri: string, options?: CreateOptions): ObjectWriter;
  /** An absent object counts as deleted. */
  delete(uris: readonly string[]): Promise<void>;
  deleteFolder(folder: string): Promise<void>;
  /** Also applies to operations under way. A store with no service behind it has none. */
  setOutagePolicy?(policy: OutagePolicy): void;
  /** For `s3://` addresses only. */
  s3(): Promise<S3Operations>;
  /** Lets go of sockets. */
  close(): void;
}

export class ObjectMissingError extends StorageError {
  override name = 'ObjectMissingError';

  constructor(readonly uri: string) {
    super(`${uri} does not exist.`);
  }
}

export class VersionConflictError extends StorageError {
  override name = 'VersionConflictError';

  constructor(readonly uri: string) {
    super(`${uri} was changed by someone else while it was in use.`);
  }
}

/** The same request may succeed later. Users see it as a StorageError. */
export class OutageError extends StorageError {}

export function isS3Uri(uri: string): boolean {
  return uri.startsWith('s3://');
}
