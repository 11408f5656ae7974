import { SerializationError } from '../errors.js';

/** Deeper than this, a record is refused. It is also what ends a walk round a cycle. */
export const MAX_RECORD_DEPTH = 500;

export function tooDeep(): SerializationError {
  return new SerializationError(
    `A record is nested more than ${MAX_RECORD_DEPTH} levels deep, or holds a cycle. ` +
      'Flatten it, or refer to other records by id.',
  );
}

/** A value's kind for a message: `a string`, `a Promise`, `null`. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return `an array of ${value.length}`;
  const name = typeof value === 'object' ? Object.getPrototypeOf(value)?.constructor?.name || 'Object' : typeof value;
  if (name === 'Object') return 'an object';
  return `${/^[AEIO]/i.test(name) ? 'an' : 'a'} ${name}`;
}

export function bytesOf(source: ArrayBufferView | ArrayBuffer): Buffer {
  return ArrayBuffer.isView(source)
    ? Buffer.from(source.buffer, source.byteOffset, source.byteLength)
    : Buffer.from(source);
}

/** The elements of bytes or of a typed array, or nothing for any other object. */
export function elementsOf(value: object): ArrayLike<number | bigint> | undefined {
  if (value instanceof ArrayBuffer || value instanceof DataView) return bytesOf(value);
  return ArrayBuffer.isView(value) ? (value as Uint8Array) : undefined;
}
