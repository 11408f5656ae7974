import { randomUUID } from 'node:crypto';
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  type HeadObjectOutput,
  type S3Client,
  UploadPartCommand,
  UploadPartCopyCommand,
} from '@aws-sdk/client-s3';
import { VersionConflictError } from '../object-store.js';
import type { HeldUpload, UploadName } from '../s3-operations.js';
import type { Send } from './bucket-clients.js';
import { headObject } from './read-object.js';
import { parseAddress, type S3Address, uriOf } from './s3-address.js';
import { causeName } from './s3-errors.js';
import type { S3Session } from './s3-session.js';

/** The metadata that lets a writer recognise its own object after an answer was lost. */
export const WRITE_ID = 'lambda-rdd-write';

export const COPY_PART_BYTES = 2 ** 30;

const CHECKSUM = { ChecksumAlgorithm: 'CRC32' } as const;

type Headers = Pick<HeadObjectOutput, 'Metadata' | 'ContentType' | 'ContentEncoding'>;
type Target = S3Address & { readonly UploadId: string | undefined };
type SendPart = (s3: S3Client, part: Target & { PartNumber: number }) => Promise<CompletedPart | undefined>;

/** The version of the object at the address, if that write made it. */
export async function versionWrittenBy(session: S3Session, address: S3Address, writeId: string) {
  const head = await headObject(session, address);
  return head?.Metadata?.[WRITE_ID] === writeId ? (head.ETag ?? '') : undefined;
}

/** Gives the object's version. */
export async function completeUpload(session: S3Session, upload: HeldUpload, ifAbsent = false): Promise<string> {
  const address = parseAddress(upload.uri);
  const input = {
    ...address,
    ...(ifAbsent && { IfNoneMatch: '*' }),
    UploadId: upload.id,
    MultipartUpload: { Parts: [...upload.parts] },
  };
  try {
    return (
      (await session.call('write', address, (s3) => s3.send(new CompleteMultipartUploadCommand(input)))).ETag ?? ''
    );
  } catch (error) {
    if (causeName(error) !== 'NoSuchUpload' && !(error instanceof VersionConflictError)) throw error;
    // An earlier try, whose answer was lost, may have completed it.
    const version = await versionWrittenBy(session, address, upload.writeId);
    if (version === undefined) throw error;
    return version;
  }
}

export async function abortUpload(session: S3Session, { uri, id }: UploadName): Promise<void> {
  const address = parseAddress(uri);
  try {
    await session.call('write', address, (s3) =>
      s3.send(new AbortMultipartUploadCommand({ ...address, UploadId: id })),
    );
  } catch (error) {
    if (causeName(error) !== 'NoSuchUpload') throw error;
  }
}

export function copySource({ Bucket, Key }: S3Address): string {
  return `${Bucket}/${Key.split('/').map(encodeURIComponent).join('/')}`;
}

/** Parts go up in the background. The first failure comes out of the next wait. */
export class MultipartUpload {
  partCount = 0;
  readonly #writeId: string;
  readonly #headers: Headers;
  readonly #parts: HeldUpload['parts'][number][] = [];
  readonly #inFlight = new Set<Promise<void>>();
  #target: Promise<Target> | undefined;
  #failure: unknown;
  readonly #session: S3Session;
  readonly #address: S3Address;

  constructor(session: S3Session, address: S3Address, { Metadata, ContentType, ContentEncoding }: Headers = {}) {
    this.#writeId = Metadata?.[WRITE_ID] ?? randomUUID();
    this.#headers = { Metadata: { ...Metadata, [WRITE_ID]: this.#writeId }, ContentType, ContentEncoding };
    this.#session = session;
    this.#address = address;
  }

  addPart(Body: Uint8Array): void {
    this.#add((s3, part) => s3.send(new UploadPartCommand({ ...part, ...CHECKSUM, Body })));
  }

  /** Within S3: the bytes never pass through this process. */
  async copyFrom(from: S3Address, size: number): Promise<void> {
    for (let start = 0; start < size; start += COPY_PART_BYTES) {
      // S3 takes no range of a small object.
      const range =
        size > COPY_PART_BYTES ? `bytes=${start}-${Math.min(size, start + COPY_PART_BYTES) - 1}` : undefined;
      const source = { CopySource: copySource(from), CopySourceRange: range };
      this.#add(async (s3, part) => (await s3.send(new UploadPartCopyCommand({ ...part, ...source }))).CopyPartResult);
      await this.untilInFlight(16);
    }
  }

  async name(): Promise<UploadName> {
    return { uri: uriOf(this.#address), id: (await this.#start()).UploadId ?? '' };
  }

  async untilInFlight(atMost: number): Promise<void> {
    while (this.#inFlight.size > atMost && !this.#failure) await Promise.race(this.#inFlight);
    if (this.#failure) throw this.#failure;
  }

  async hold(): Promise<HeldUpload> {
    if (this.partCount === 0) this.addPart(Buffer.alloc(0));
    await this.untilInFlight(0);
    return { ...(await this.name()), writeId: this.#writeId, parts: this.#parts };
  }

  async complete(): Promise<void> {
    await completeUpload(this.#session, await this.hold());
  }

  /** Never rejects: the bucket's lifecycle rule takes what this leaves. */
  async abort(): Promise<void> {
    // A part that arrived after the abort would be kept, and billed.
    await Promise.all(this.#inFlight);
    await this.#target?.then(async () => abortUpload(this.#session, await this.name())).catch(() => {});
  }

  #start(): Promise<Target> {
    const input = { ...this.#address, ...CHECKSUM, ...this.#headers };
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
