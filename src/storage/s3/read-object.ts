import type { Readable } from 'node:stream';
import { GetObjectCommand, type GetObjectCommandInput, HeadObjectCommand } from '@aws-sdk/client-s3';
import { StorageError } from '../../errors.js';
import { ObjectMissingError, type ReadOptions, VersionConflictError } from '../object-store.js';
import { isAbsentByListing } from './listing.js';
import { type S3Address, uriOf } from './s3-address.js';
import { causeName, causeStatus, failureNamed, toStorageError } from './s3-errors.js';
import { payerFor, type S3Session } from './s3-session.js';
import { type SdkFailure, statusOf } from './sdk-failure.js';

/** Runs the sending of a request, at once or when there is room. */
type Gate = <Result>(send: () => Promise<Result>) => Promise<Result>;

/** The object's headers, or nothing if it is absent. */
export async function headObject(session: S3Session, address: S3Address) {
  if (address.Key === '') return undefined;
  const head = () =>
    session.call('read', address, (s3) => s3.send(new HeadObjectCommand({ ...address, ...payerFor(address.Bucket) })));
  try {
    return await head();
  } catch (error) {
    if (error instanceof ObjectMissingError) return undefined;
    const status = causeStatus(error);
    if (status !== 400 && status !== 403) throw error;
    // The answer to a HEAD gives no reason. A listing's does, and so renews credentials that have expired.
    return (await isAbsentByListing(session, address)) ? undefined : head();
  }
}

export async function getObject(session: S3Session, address: S3Address, options: ReadOptions): Promise<Buffer> {
  try {
    return await session.limit(async () => {
      const chunks: Buffer[] = [];
      for await (const chunk of read(session, address, options, (send) => send())) chunks.push(chunk);
      return Buffer.concat(chunks);
    });
  } catch (error) {
    const isAbsent = causeName(error) === 'AccessDenied' && (await isAbsentByListing(session, address));
    throw isAbsent ? new ObjectMissingError(uriOf(address)) : error;
  }
}

/** Counts against the bound on requests only until its headers arrive: a reader may keep many streams open. */
export function streamObject(session: S3Session, address: S3Address, options: ReadOptions): AsyncIterable<Buffer> {
  return read(session, address, options, session.limit);
}

function open(session: S3Session, input: GetObjectCommandInput & S3Address) {
  return session.clients.read(input.Bucket, (s3) =>
    session.hedger.run(
      (abortSignal) => s3.send(new GetObjectCommand(input), { abortSignal }),
      // An unread body keeps its socket.
      (loser) => (loser.Body as Readable).on('error', () => {}).destroy(),
    ),
  );
}

/** A body that is cut off is taken up where it stopped, from the same version of the object. */
async function* read(session: S3Session, address: S3Address, options: ReadOptions, gate: Gate) {
  if (address.Key === '') throw new ObjectMissingError(uriOf(address));
  const end = options.range?.end ?? Number.POSITIVE_INFINITY;
  let position = options.range?.start ?? 0;
  let version = options.version;
  const backoff = session.backoff();
  try {
    // An empty range is never sent: S3 would take it for a backwards one, and answer with the whole object.
    while (position < end) {
      let body: Readable | undefined;
      try {
        const last = Number.isFinite(end) ? end - 1 : '';
        const Range = position === 0 && last === '' ? undefined : `bytes=${position}-${last}`;
        const response = await gate(() =>
          open(session, { ...address, ...payerFor(address.Bucket), Range, IfMatch: version }),
        );
        body = response.Body as Readable;
        if (version !== undefined && response.ETag !== version) throw new VersionConflictError(uriOf(address));
        version = response.ETag;
        const expectedEnd = checkedEnd(response, position, end, address);
        for await (const chunk of body as AsyncIterable<Buffer>) {
          position += chunk.length;
          backoff.reset();
          yield chunk;
        }
        if (expectedEnd === undefined || position === expectedEnd) return;
        throw failureNamed('IncompleteBody', `The body ended at byte ${position}, not ${expectedEnd}`);
      } catch (failure) {
        // The range starts at or past the end, as any does on an empty object.
        if (statusOf(failure as SdkFailure) === 416) return;
        await backoff.after(failure as SdkFailure);
      } finally {
        body?.destroy();
      }
    }
  } catch (failure) {
    throw toStorageError(failure as SdkFailure, 'read', address);
  }
}

/** Where the body will end. Range reads carry no checksum, so at least make sure that these are the right bytes. */
function checkedEnd(
  { ContentRange, ContentLength }: { ContentRange?: string; ContentLength?: number },
  start: number,
  end: number,
  address: S3Address,
): number | undefined {
  const range = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(ContentRange ?? '')?.map(Number);
  const [from, to, size] = range ? [range[1], range[2] + 1, range[3]] : [0, ContentLength, ContentLength];
  if (from === start && (to ?? Number.POSITIVE_INFINITY) === Math.min(end, size ?? Number.POSITIVE_INFINITY)) return to;
  throw new StorageError(
    `Cannot read ${uriOf(address)}: asked for bytes ${start} to ${end}, but got ${from} to ${to}. ` +
      'The endpoint, or a proxy in front of it, must support range requests.',
  );
}
