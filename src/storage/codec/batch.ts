import { Packr } from 'msgpackr/pack';
import { CorruptDataError, LambdaRddError } from '../../errors.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import { bytesOf } from '../../values/value-kinds.js';
import { thaw } from './portable.js';
import { nested, type Shape } from './shape.js';

/**
 * Rows in columns, immutable. Its leaves follow the shape, depth first:
 * - `int` and `boolean`: an Int32Array; `float` and `date`: a Float64Array; `bigint`: a BigInt64Array;
 * - `string`: offsets, then all the strings as one; or, only in the memory cache, codes and the strings they stand for;
 * - `list`: offsets, then its elements' leaves;
 * - `union`: slots (see `VARIANT_BITS`), then each variant's leaves, for its own values only;
 * - `vector`: a Float64Array, row after row;
 * - `any`: packed values.
 *
 * Offsets start with 0 and have one entry more than there are values.
 */
export class Batch {
  constructor(
    readonly shape: Shape,
    readonly length: number,
    readonly leaves: readonly Leaf[],
  ) {}

  static ofPairs(keys: Batch, values: Batch): Batch {
    return new Batch(nested('tuple', [keys.shape, values.shape]), keys.length, [...keys.leaves, ...values.leaves]);
  }

  /** The memory that it holds. */
  get bytes(): number {
    return this.leaves.reduce((sum, leaf) => sum + 96 + leafBytes(leaf), 64);
  }

  /** Roughly the same once its general columns are unpacked. */
  get openedBytes(): number {
    const packed = this.leaves.filter((leaf) => leaf instanceof Uint8Array);
    return packed.reduce((sum, { length }) => sum + length * UNPACKED_GROWTH + this.length * 48, this.bytes);
  }
}

const UNPACKED_GROWTH = 4;

export type Leaf = Int32Array | Float64Array | BigInt64Array | Uint8Array | Uint16Array | string | readonly string[];

const textBytes = (text: string): number => text.length * (isLatin1(text) ? 1 : 2);

function leafBytes(leaf: Leaf): number {
  if (typeof leaf === 'string') return textBytes(leaf);
  return 'byteLength' in leaf ? leaf.byteLength : leaf.reduce((sum, text) => sum + 32 + textBytes(text), 0);
}

/** Takes no time on a string that V8 holds in single bytes. */
export function isLatin1(text: string): boolean {
  return !/[\u0100-\uffff]/.test(text);
}

const packr = new Packr({ useRecords: true, useToJSON: false });

export function packColumn(portables: readonly unknown[], tagged: boolean): Uint8Array {
  // Copied, because msgpackr returns a view of a buffer that it shares.
  return new Uint8Array(packr.pack([tagged, portables]));
}

/** Fresh values each time. */
export function unpackColumn(packed: Uint8Array, classes: ClassResolver): unknown[] {
  try {
    const [tagged, [...portables]] = packr.unpack(bytesOf(packed));
    return tagged ? portables.map((portable: unknown) => thaw(portable, classes)) : portables;
  } catch (cause) {
    if (cause instanceof LambdaRddError) throw cause;
    throw new CorruptDataError('A column of a block is malformed.', { cause });
  }
}
