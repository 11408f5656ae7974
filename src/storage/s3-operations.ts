import { StorageError } from '../errors.js';
import type { HeldUpload } from '../protocol/files.js';
import type { ObjectInfo, ObjectWriter } from './object-store.js';

export type ObjectVersion = Pick<ObjectInfo, 'uri' | 'version'>;

export type { HeldUpload };
export type UploadName = Pick<HeldUpload, 'uri' | 'id'>;

export interface UploadWriter extends Omit<ObjectWriter, 'commit'> {
  readonly name: UploadName;
  /** In place of `write`: fills the upload from an object, within S3. */
  copy(from: Pick<ObjectInfo, 'uri' | 'size'>): Promise<void>;
  hold(): Promise<HeldUpload>;
}

export class UploadGoneError extends StorageError {
  constructor(uri: string) {
    super(`The upload to ${uri} is gone, as when another save to that path ends first.`);
  }
}

/** What a commit needs of S3, which cannot rename. */
export interface S3Operations {
  /** With `like`, the object gets the metadata of that one, and counts as the same write. */
  upload(uri: string, like?: string): Promise<UploadWriter>;
  /**
   * Makes the object appear, at most once however often it is asked, and gives its version. A revoked upload gives
   * UploadGoneError, and an object in the way of `ifAbsent` VersionConflictError.
   */
  publish(upload: HeldUpload, options?: { readonly ifAbsent?: boolean }): Promise<string>;
  /** Whether the object at the upload's address came from it. */
  isPublished(upload: HeldUpload): Promise<boolean>;
  /** Once this resolves, the upload has been published or never will be. */
  revoke(upload: UploadName): Promise<void>;
  copy(from: ObjectVersion, to: string): Promise<void>;
  /** Leaves an object that has another version. Objects with equal bytes may have equal versions. */
  deleteVersions(objects: readonly ObjectVersion[]): Promise<void>;
}
