import { InputError } from '../errors.js';

/** The bytes of a file, from any offset to its end. */
export interface Packed {
  readonly path: string;
  from(start: number): AsyncIterable<Buffer>;
}

/** Makes a whole member or frame of each call's bytes. Joined end to end, they are one valid file. */
export type Compress = (bytes: Uint8Array) => Uint8Array;

/** A compression of whole files. Like a format, it loads anything heavy only when it is used. */
export interface Compression {
  /** As the `compression` option and messages spell it. */
  readonly name: string;
  /** A saved part gets the first. */
  readonly extensions: readonly string[];
  /** Roughly how many bytes a compressed byte holds. */
  readonly expansion: number;
  /** Whether a file that starts with these bytes is of this kind. */
  matches(head: Buffer, path: string): boolean;
  /** Holds a bounded amount at a time. A cut or damaged file is a `brokenFile` error. */
  decompress(file: Packed): AsyncIterable<Buffer>;
  /** Absent if it is only read. */
  loadCompressor?(): Promise<Compress>;
}

export function brokenFile(name: string, { path }: Packed, fault: string, cause?: unknown): InputError {
  return new InputError(`The ${name} file ${path} ${fault}. Copy or make it again.`, { cause });
}

export function hasExtension(path: string, { extensions }: Pick<Compression, 'extensions'>): boolean {
  const name = path.toLowerCase();
  return extensions.some((extension) => name.endsWith(extension));
}
