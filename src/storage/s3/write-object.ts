import { randomUUID } from 'node:crypto';
import { CopyObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { ObjectMissingError, type ObjectWriter, type PutOptions, VersionConflictError } from '../object-store.js';
import { copySource, isWriteOf, MultipartUpload, WRITE_ID } from './multipart-upload.js';
import { headObject } from './read-object.js';
import { type S3Address, uriOf } from './s3-address.js';
import { causeName } from './s3-errors.js';
import type { S3Session } from './s3-session.js';

const MIB = 1024 * 1024;
const FIRST_PART_BYTES = 8 * MIB;
const PARTS_IN_FLIGHT = 3;
/** Past this, one request is slow to repeat, and parts go side by side. */
const MAX_SINGLE_PUT_BYTES = 64 * MIB;
const COPY_PART_BYTES = 1024 * MIB;

export async function putObject(
  session: S3Session,
  address: S3Address,
  bytes: Uint8Array,
  { ifVersion }: PutOptions,
): Promise<void> {
  if (ifVersion !== undefined) return swapObject(session, address, bytes, ifVersion);
  if (bytes.length <= MAX_SINGLE_PUT_BYTES) {
    await session.call('write', address, (s3) => s3.send(new PutObjectCommand({ ...address, Body: bytes })));
    return;
  }
  const writer = new S3Writer(session, address);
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
    if (sent === 1 || !(await isWriteOf(session, address, writeId))) throw new VersionConflictError(uriOf(address));
  }
}

/** Within S3: the bytes never pass through this process. */
export async function copyObject(session: S3Session, from: S3Address, to: S3Address): Promise<void> {
  try {
    await session.call('write', to, (s3) => s3.send(new CopyObjectCommand({ ...to, CopySource: copySource(from) })));
  } catch (error) {
    if (error instanceof ObjectMissingError) throw new ObjectMissingError(uriOf(from));
    // This is how S3 refuses a source of more than 5 GiB.
    const size = causeName(error) === 'InvalidRequest' ? ((await headObject(session, from))?.ContentLength ?? 0) : 0;
    if (size <= COPY_PART_BYTES) throw error;
    await copyInParts(new MultipartUpload(session, to), from, size);
  }
}

async function copyInParts(upload: MultipartUpload, from: S3Address, size: number): Promise<void> {
  try {
    for (let start = 0; start < size; start += COPY_PART_BYTES) {
      upload.copyPart(from, { start, end: Math.min(size, start + COPY_PART_BYTES) });
      await upload.untilInFlight(16);
    }
    await upload.complete();
  } catch (error) {
    await upload.abort();
    throw error;
  }
}

/** One PUT for a small object, parts for a large one. It holds a few parts at most, each a Buffer that can be resent. */
export class S3Writer implements ObjectWriter {
  #chunks: Uint8Array[] = [];
  #buffered = 0;
  #upload: MultipartUpload | undefined;
  readonly #session: S3Session;
  readonly #address: S3Address;

  constructor(session: S3Session, address: S3Address) {
    this.#session = session;
    this.#address = address;
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.#chunks.push(bytes);
    this.#buffered += bytes.length;
    while (this.#buffered >= this.#partBytes()) {
      this.#upload ??= new MultipartUpload(this.#session, this.#address);
      this.#upload.addPart(this.#take(this.#partBytes()));
      await this.#upload.untilInFlight(PARTS_IN_FLIGHT - 1);
    }
  }

  async commit(): Promise<void> {
    const rest = this.#take(this.#buffered);
    if (!this.#upload) return putObject(this.#session, this.#address, rest, {});
    if (rest.length > 0) this.#upload.addPart(rest);
    await this.#upload.complete();
  }

  async abort(): Promise<void> {
    this.#chunks = [];
    this.#buffered = 0;
    await this.#upload?.abort();
  }

  /** Doubling every thousand parts fits 8 TiB into the 10,000 that S3 allows. */
  #partBytes(): number {
    return FIRST_PART_BYTES * 2 ** Math.floor((this.#upload?.partCount ?? 0) / 1000);
  }

  #take(length: number): Buffer {
    const taken = Buffer.concat(this.#chunks, length);
    const rest: Uint8Array[] = [];
    let skip = length;
    for (const chunk of this.#chunks) {
      if (skip < chunk.length) rest.push(chunk.subarray(skip));
      skip = Math.max(0, skip - chunk.length);
    }
    this.#chunks = rest;
    this.#buffered -= length;
    return taken;
  }
}
