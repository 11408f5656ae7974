import { randomUUID } from 'node:crypto';
import { CopyObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { StorageError } from '../../errors.js';
import { ObjectMissingError, type ObjectWriter, type PutOptions, VersionConflictError } from '../object-store.js';
import type { HeldUpload } from '../s3-operations.js';
import {
  COPY_PART_BYTES,
  completeUpload,
  copySource,
  MultipartUpload,
  versionWrittenBy,
  WRITE_ID,
} from './multipart-upload.js';
import { MIN_PART_BYTES, nextPartBytes, PARTS_IN_FLIGHT, uploadRoomBytes } from './part-size.js';
import { headObject } from './read-object.js';
import { type S3Address, uriOf } from './s3-address.js';
import { causeName } from './s3-errors.js';
import type { S3Session } from './s3-session.js';

export async function putObject(
  session: S3Session,
  address: S3Address,
  bytes: Uint8Array,
  { ifVersion }: PutOptions,
): Promise<void> {
  if (ifVersion !== undefined) return swapObject(session, address, bytes, ifVersion);
  if (bytes.length <= Math.max(MIN_PART_BYTES, uploadRoomBytes())) {
    await session.call('write', address, (s3) => s3.send(new PutObjectCommand({ ...address, Body: bytes })));
    return;
  }
  const writer = new S3Writer(session, address, bytes.length);
  try {
    await writer.write(bytes);
    await writer.commit();
  } catch (error) {
    await writer.abort();
    throw error;
  }
}

async function swapObject(session: S3Session, address: S3Address, Body: Uint8Array, version: string | null) {
  const writeId = randomUUID();
  const condition = version === null ? { IfNoneMatch: '*' } : { IfMatch: version };
  let sent = 0;
  try {
    await session.call('write', address, (s3) => {
      sent++;
      return s3.send(new PutObjectCommand({ ...address, ...condition, Body, Metadata: { [WRITE_ID]: writeId } }));
    });
  } catch (error) {
    if (!(error instanceof VersionConflictError || error instanceof ObjectMissingError)) throw error;
    // What is in the way may be our own earlier try, whose answer was lost.
    const isOurs = sent > 1 && (await versionWrittenBy(session, address, writeId)) !== undefined;
    if (!isOurs) throw new VersionConflictError(uriOf(address));
  }
}

/** Within S3: the bytes never pass through this process. */
export async function copyObject(session: S3Session, from: S3Address, version: string, to: S3Address): Promise<void> {
  const input = { ...to, CopySource: copySource(from), CopySourceIfMatch: version };
  try {
    await session.call('write', to, (s3) => s3.send(new CopyObjectCommand(input)));
  } catch (error) {
    if (error instanceof ObjectMissingError) throw new ObjectMissingError(uriOf(from));
    if (error instanceof VersionConflictError) throw new VersionConflictError(uriOf(from));
    // This is how S3 refuses a source of more than 5 GiB.
    const size = causeName(error) === 'InvalidRequest' ? ((await headObject(session, from))?.ContentLength ?? 0) : 0;
    if (size <= COPY_PART_BYTES) throw error;
    await copyInParts(new MultipartUpload(session, to), from, size);
  }
}

async function copyInParts(upload: MultipartUpload, from: S3Address, size: number): Promise<void> {
  try {
    await upload.copyFrom(from, size);
    await upload.complete();
  } catch (error) {
    await upload.abort();
    throw error;
  }
}

/** One PUT for a small object, parts for a large one. It holds a few parts at most, each a Buffer that can be resent. */
export class S3Writer implements ObjectWriter {
  #part = Buffer.alloc(0);
  #filled = 0;
  #sentBytes = 0;
  #partBytes: number;
  #upload: MultipartUpload | undefined;
  #aborted = false;
  readonly #session: S3Session;
  readonly #address: S3Address;
  readonly #size: number | undefined;

  constructor(session: S3Session, address: S3Address, size?: number, upload?: MultipartUpload) {
    this.#upload = upload;
    this.#session = session;
    this.#address = address;
    this.#size = size;
    this.#partBytes = this.#nextPartBytes();
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let rest = bytes; rest.length > 0; ) {
      this.#requireOpen();
      const piece = rest.subarray(0, this.#partBytes - this.#filled);
      rest = rest.subarray(piece.length);
      this.#append(piece);
      if (this.#filled < this.#partBytes) return;
      this.#upload ??= new MultipartUpload(this.#session, this.#address);
      this.#upload.addPart(this.#take());
      this.#session.largeWriters.add(this);
      this.#partBytes = this.#nextPartBytes();
      await this.#upload.untilInFlight(PARTS_IN_FLIGHT - 1);
    }
  }

  async commit(): Promise<void> {
    this.#requireOpen();
    if (!this.#upload) return putObject(this.#session, this.#address, this.#take(), {});
    await completeUpload(this.#session, await this.hold());
  }

  /** In place of `commit`: sends the rest, and leaves the upload open. */
  async hold(): Promise<HeldUpload> {
    this.#requireOpen();
    const rest = this.#take();
    this.#upload ??= new MultipartUpload(this.#session, this.#address);
    if (rest.length > 0) this.#upload.addPart(rest);
    return this.#upload.hold();
  }

  async abort(): Promise<void> {
    this.#aborted = true;
    this.#take();
    await this.#upload?.abort();
  }

  /** An interrupted task may write on, and must not start another upload or publish half an object. */
  #requireOpen(): void {
    if (this.#aborted) throw new StorageError(`The write of ${uriOf(this.#address)} was aborted.`);
  }

  #nextPartBytes(): number {
    const progress = { size: this.#size, sentBytes: this.#sentBytes, sentParts: this.#upload?.partCount ?? 0 };
    return nextPartBytes(progress, uploadRoomBytes() / Math.max(1, this.#session.largeWriters.size));
  }

  /** Copying at once lets the caller's pieces go, so a part is in memory only once. */
  #append(piece: Uint8Array): void {
    const needed = this.#filled + piece.length;
    if (needed > this.#part.length) {
      const expected = this.#size === undefined ? this.#sentBytes * 2 : this.#size - this.#sentBytes;
      const larger = Buffer.allocUnsafe(Math.min(this.#partBytes, expected >= needed ? expected : 2 * needed));
      this.#part.copy(larger, 0, 0, this.#filled);
      this.#part = larger;
    }
    this.#part.set(piece, this.#filled);
    this.#filled = needed;
  }

  /** Gives what has been gathered, and the writer's share of the room with it. */
  #take(): Buffer {
    const taken = this.#part.subarray(0, this.#filled);
    this.#sentBytes += this.#filled;
    this.#part = Buffer.alloc(0);
    this.#filled = 0;
    this.#session.largeWriters.delete(this);
    return taken;
  }
}
