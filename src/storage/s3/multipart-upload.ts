import { randomUUID } from 'node:crypto';
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  type S3Client,
  UploadPartCommand,
  UploadPartCopyCommand,
} from '@aws-sdk/client-s3';
import type { ByteRange } from '../object-store.js';
import type { Send } from './bucket-clients.js';
import { headObject } from './read-object.js';
import type { S3Address } from './s3-address.js';
import { causeName } from './s3-errors.js';
import type { S3Session } from './s3-session.js';

/** The metadata that lets a writer recognise its own object after an answer was lost. */
export const WRITE_ID = 'lambda-rdd-write';

const CHECKSUM = { ChecksumAlgorithm: 'CRC32' } as const;

type Target = S3Address & { readonly UploadId: string | undefined };
type SendPart = (s3: S3Client, part: Target & { PartNumber: number }) => Promise<CompletedPart | undefined>;

export async function isWriteOf(session: S3Session, address: S3Address, writeId: string): Promise<boolean> {
  return (await headObject(session, address))?.Metadata?.[WRITE_ID] === writeId;
}

export function copySource({ Bucket, Key }: S3Address): string {
  return `${Bucket}/${Key.split('/').map(encodeURIComponent).join('/')}`;
}

/** Parts go up in the background. The first failure comes out of the next wait. */
export class MultipartUpload {
  partCount = 0;
  readonly #writeId = randomUUID();
  readonly #parts: CompletedPart[] = [];
  readonly #inFlight = new Set<Promise<void>>();
  #target: Promise<Target> | undefined;
  #failure: unknown;
  readonly #session: S3Session;
  readonly #address: S3Address;

  constructor(session: S3Session, address: S3Address) {
    this.#session = session;
    this.#address = address;
  }

  addPart(Body: Uint8Array): void {
    this.#add((s3, part) => s3.send(new UploadPartCommand({ ...part, ...CHECKSUM, Body })));
  }

  copyPart(from: S3Address, { start, end }: ByteRange): void {
    const source = { CopySource: copySource(from), CopySourceRange: `bytes=${start}-${end - 1}` };
    this.#add(async (s3, part) => (await s3.send(new UploadPartCopyCommand({ ...part, ...source }))).CopyPartResult);
  }

  async untilInFlight(atMost: number): Promise<void> {
    while (this.#inFlight.size > atMost && !this.#failure) await Promise.race(this.#inFlight);
    if (this.#failure) throw this.#failure;
  }

  async complete(): Promise<void> {
    await this.untilInFlight(0);
    const input = { ...(await this.#start()), MultipartUpload: { Parts: this.#parts } };
    try {
      await this.#write((s3) => s3.send(new CompleteMultipartUploadCommand(input)));
    } catch (error) {
      // An earlier try, whose answer was lost, may have completed it.
      const gone = causeName(error) === 'NoSuchUpload';
      if (!gone || !(await isWriteOf(this.#session, this.#address, this.#writeId))) throw error;
    }
  }

  /** Never rejects: the bucket's lifecycle rule takes what this leaves. */
  async abort(): Promise<void> {
    // A part that arrived after the abort would be kept, and billed.
    await Promise.all(this.#inFlight);
    await this.#target
      ?.then((target) => this.#write((s3) => s3.send(new AbortMultipartUploadCommand(target))))
      .catch(() => {});
  }

  #start(): Promise<Target> {
    const input = { ...this.#address, ...CHECKSUM, Metadata: { [WRITE_ID]: this.#writeId } };
    this.#target ??= this.#write((s3) => s3.send(new CreateMultipartUploadCommand(input))).then(({ UploadId }) => ({
      ...this.#address,
      UploadId,
    }));
    return this.#target;
  }

  #add(send: SendPart): void {
    const PartNumber = ++this.partCount;
    const sending = this.#start()
      .then(async (target) => {
        const part = await this.#write((s3) => send(s3, { ...target, PartNumber }));
        this.#parts[PartNumber - 1] = { PartNumber, ETag: part?.ETag, ChecksumCRC32: part?.ChecksumCRC32 };
      })
      .catch((error) => {
        this.#failure ??= error;
      })
      .finally(() => this.#inFlight.delete(sending));
    this.#inFlight.add(sending);
  }

  #write<Result>(send: Send<Result>): Promise<Result> {
    return this.#session.call('write', this.#address, send);
  }
}
