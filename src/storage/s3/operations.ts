import { type S3Operations, UploadGoneError } from '../s3-operations.js';
import { deleteObjects } from './listing.js';
import { abortUpload, completeUpload, MultipartUpload, versionWrittenBy } from './multipart-upload.js';
import { headObject } from './read-object.js';
import { parseAddress } from './s3-address.js';
import { causeName } from './s3-errors.js';
import type { S3Session } from './s3-session.js';
import { copyObject, S3Writer } from './write-object.js';

export function operationsOf(session: S3Session): S3Operations {
  return {
    async upload(uri, like) {
      const address = parseAddress(uri);
      const original = like === undefined ? undefined : await headObject(session, parseAddress(like));
      const upload = new MultipartUpload(session, address, original);
      const writer = new S3Writer(session, address, undefined, upload);
      const goneIfRevoked = (error: unknown) => orGone(error, uri);
      return {
        name: await upload.name(),
        write: (bytes) => writer.write(bytes).catch(goneIfRevoked),
        copy: (from) => upload.copyFrom(parseAddress(from.uri), from.size).catch(goneIfRevoked),
        hold: () => writer.hold().catch(goneIfRevoked),
        abort: () => writer.abort(),
      };
    },
    publish: (upload, options) =>
      completeUpload(session, upload, options?.ifAbsent).catch((error) => orGone(error, upload.uri)),
    isPublished: async ({ uri, writeId }) =>
      (await versionWrittenBy(session, parseAddress(uri), writeId)) !== undefined,
    revoke: (upload) => abortUpload(session, upload),
    copy: async ({ uri, version }, to) => copyObject(session, parseAddress(uri), version, parseAddress(to)),
    deleteVersions: (objects) => deleteObjects(session, objects),
  };
}

function orGone(error: unknown, uri: string): never {
  throw causeName(error) === 'NoSuchUpload' ? new UploadGoneError(uri) : error;
}
