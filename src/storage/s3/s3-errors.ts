import { LambdaRddError, StorageError } from '../../errors.js';
import { ObjectMissingError, OutageError, VersionConflictError } from '../object-store.js';
import { isDirectoryBucket, type S3Address, uriOf } from './s3-address.js';
import {
  CREDENTIALS_ADVICE,
  hasRejectedCredentials,
  isInterrupted,
  isMissing,
  isUnreachable,
  lacksCredentials,
  type SdkFailure,
  statusOf,
  summaryOf,
} from './sdk-failure.js';

export type Verb = 'read' | 'list' | 'write' | 'delete';

const PASSING = new Set([
  'BadDigest',
  'ConditionalRequestConflict',
  'IncompleteBody',
  'InternalError',
  'OperationAborted',
  'RequestTimeout',
  'ServiceUnavailable',
  'SlowDown',
]);

const ACTIONS: Record<Verb, string> = {
  read: 's3:GetObject and s3:ListBucket (without which a missing key is denied too)',
  list: 's3:ListBucket',
  write: 's3:PutObject and s3:AbortMultipartUpload',
  delete: 's3:DeleteObject',
};

/** A failure that S3 reported inside a successful response, or that we found in one. */
export function failureNamed(name: string, message: string): SdkFailure {
  return Object.assign(new Error(message), { name });
}

/** Whether the same request may succeed if it is sent again. */
export function isPassing(failure: SdkFailure): boolean {
  const status = statusOf(failure) ?? 0;
  return (
    PASSING.has(failure.name) ||
    status === 429 ||
    (status >= 500 && status !== 501) ||
    isInterrupted(failure) ||
    isUnreachable(failure) ||
    failure.awaitsRenewal === true ||
    failure.$metadata?.clockSkewCorrected === true
  );
}

function adviceFor(failure: SdkFailure, verb: Verb, bucket: string): string {
  if (lacksCredentials(failure)) return `There are no usable AWS credentials. ${CREDENTIALS_ADVICE}`;
  if (hasRejectedCredentials(failure)) return `AWS rejected the credentials. ${CREDENTIALS_ADVICE}`;
  if (failure.name === 'NoSuchBucket') return `Check the name of the bucket ${bucket}.`;
  if (failure.name === 'InvalidObjectState') return 'The object is archived: restore it first.';
  if (/^KMS\.(Disabled|KMSInvalidState|NotFound)/.test(failure.name)) return "Enable or restore the object's KMS key.";
  if (/^KMS\.AccessDenied/.test(failure.name) || /\bkms:[A-Z]/.test(failure.message)) {
    return (
      "The object is encrypted with a KMS key. To grant the key to tasks on Lambda, add its ARN to the stack's " +
      "`kmsKeys` and deploy again; the driver gets the same from the stack's driver policy. The key's own policy must allow it too."
    );
  }
  if (statusOf(failure) === 403 || failure.name === 'AccessDenied') {
    const prop = verb === 'read' || verb === 'list' ? 'readBuckets' : 'writeBuckets';
    return (
      `Access to the bucket ${bucket} needs ${isDirectoryBucket(bucket) ? 's3express:CreateSession' : ACTIONS[verb]}. To grant it to tasks on Lambda, add the bucket to the ` +
      `stack's \`${prop}\` and deploy again; the driver gets the same from the stack's driver policy.`
    );
  }
  if (isUnreachable(failure)) return 'Check the network, and `endpoint` or AWS_ENDPOINT_URL if one is set.';
  if (failure.name === 'SlowDown') return 'S3 kept throttling: lower `parallelism`, or try again later.';
  return isPassing(failure) ? 'It kept failing: try again later.' : '';
}

export function toStorageError(failure: SdkFailure, verb: Verb, address: S3Address): Error {
  if (failure instanceof LambdaRddError) return failure;
  const uri = uriOf(address);
  if (isMissing(failure)) return new ObjectMissingError(uri);
  if (statusOf(failure) === 412) return new VersionConflictError(uri);
  const message = `Cannot ${verb} ${uri} (${summaryOf(failure)}). ${adviceFor(failure, verb, address.Bucket)}`;
  // The SDK's error holds the response and its socket, which nobody wants printed.
  const cause = Object.assign(failureNamed(failure.name, failure.message), { status: statusOf(failure) });
  return new (isPassing(failure) ? OutageError : StorageError)(message.trimEnd(), { cause });
}

/** S3's own name for the failure behind a StorageError. */
export function causeName(error: unknown): string | undefined {
  return error instanceof StorageError ? (error.cause as Error | undefined)?.name : undefined;
}

/** The HTTP status of the failure behind a StorageError. */
export function causeStatus(error: unknown): number | undefined {
  return error instanceof StorageError ? (error.cause as { status?: number } | undefined)?.status : undefined;
}
