import type { Conversion } from './leaf-values.js';

// Reading 64-bit integers in place, with no BigInt where a number will do.

/** The high word of an integer that a number surely holds is within this of zero. */
const MAX_HIGH_WORD = 2 ** 21 - 1;

export type Int64Conversion = Required<Pick<Conversion, 'convert' | 'convertSmall'>> & Pick<Conversion, 'divisor'>;

export const isReadInPlace = <Leaf extends Conversion & { element: { type?: string } }>(
  leaf: Leaf,
): leaf is Leaf & Int64Conversion => leaf.element.type === 'INT64' && leaf.convertSmall !== undefined;

export function viewOfIntegers(bytes: Buffer, count: number): DataView {
  if (8 * count > bytes.length) throw new Error('a page has fewer values than it says');
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function integerAt(view: DataView, index: number, { convert, convertSmall }: Int64Conversion): unknown {
  const low = view.getInt32(8 * index, true);
  const high = view.getInt32(8 * index + 4, true);
  if (high === low >> 31) return convertSmall(low);
  if (Math.abs(high) <= MAX_HIGH_WORD) return convertSmall(high * 2 ** 32 + (low >>> 0));
  return convert(view.getBigInt64(8 * index, true) as never);
}

export const decimalAt = (view: DataView, index: number, divisor: number): number =>
  (view.getInt32(8 * index + 4, true) * 2 ** 32 + view.getUint32(8 * index, true)) / divisor;
