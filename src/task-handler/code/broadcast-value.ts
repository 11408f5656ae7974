import { types } from 'node:util';
import { readOnlyGuard } from '../../shipping/read-only.js';
import { bytesOf } from '../../values/value-kinds.js';

/** A broadcast's value as all tasks of a container share it. */
export interface SharedValue {
  readonly handle: { readonly value: unknown };
  /** Bytes cannot be frozen, so each buffer is compared with what it was made from. */
  readonly buffers: readonly (readonly [ArrayBuffer, Uint8Array])[];
}

const refusing = (names: readonly string[]): PropertyDescriptorMap =>
  Object.fromEntries(names.map((name) => [name, { value: readOnlyGuard }]));

const MAP_GUARDS = refusing(['set', 'delete', 'clear']);
const SET_GUARDS = refusing(['add', 'delete', 'clear']);
const DATE_GUARDS = refusing(Object.getOwnPropertyNames(Date.prototype).filter((name) => name.startsWith('set')));

/** Freezes one object. Freezing does not reach what a Map, Set or Date holds, so their methods are guarded. */
export function makeReadOnly(value: object): void {
  // Matching moves a RegExp's lastIndex.
  if (ArrayBuffer.isView(value) || types.isRegExp(value)) return;
  if (value instanceof Map) Object.defineProperties(value, MAP_GUARDS);
  else if (value instanceof Set) Object.defineProperties(value, SET_GUARDS);
  else if (value instanceof Date) Object.defineProperties(value, DATE_GUARDS);
  Object.freeze(value);
}

export function wasWrittenTo({ buffers }: SharedValue): boolean {
  return buffers.some(
    ([buffer, original]) => buffer.byteLength !== original.length || !bytesOf(buffer).equals(original),
  );
}
