import { types } from 'node:util';
import { CorruptDataError, SerializationError } from '../../errors.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import { internalIdOf, internalOf, isPlainInstance } from '../../shipping/package-internals.js';
import { blankInstance, privateFields, readPrivate, writePrivate } from '../../shipping/private-state.js';
import { isReadOnlyGuard } from '../../shipping/read-only.js';
import { packageClasses } from '../../shipping/standard-classes.js';
import { prototypeInRealm } from '../../values/realms.js';
import { bytesOf, kindOf, MAX_RECORD_DEPTH, tooDeep } from '../../values/value-kinds.js';

// The portable form of a value is a deep copy made only of what msgpackr carries without loss. Anything else
// becomes a tagged array: `[undefined, tag, ...content]`. The tags are part of the stored format.
const TAG = {
  array: 0,
  minusZero: 1,
  utf16: 2,
  bigint: 3,
  date: 4,
  regexp: 5,
  map: 6,
  set: 7,
  binary: 8,
  sparse: 9,
  bare: 10,
  error: 11,
  /** `[base, class id or null, name, value, enumerable, …]` */
  properties: 12,
  /** `[class id]`: the class itself, as the `constructor` that an instance owns. */
  class: 13,
  /** `[class id, names, values]`: an instance with only its `#private` fields. */
  private: 14,
  /** `[id]`: an object that a package shares among its instances. */
  internal: 15,
  /** `[message, name]` */
  domException: 16,
} as const;

const TYPED_ARRAYS = [
  ...[Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
  ...[Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView],
];
const FROM_BYTES = new Map<string, (buffer: ArrayBuffer) => object>([
  ['Buffer', (buffer) => Buffer.from(buffer)],
  ['ArrayBuffer', (buffer) => buffer],
  ...TYPED_ARRAYS.map((type) => [type.name, (buffer: ArrayBuffer) => Reflect.construct(type, [buffer])] as const),
]);
const BUILT_IN = new Set<object | null>([
  null,
  ...[Object, Array, Date, RegExp, Map, Set, Buffer, ArrayBuffer, ...TYPED_ARRAYS].map((type) => type.prototype),
]);
/** msgpackr keeps a template for each set of keys, which suits records and not dictionaries. */
const MAX_RECORD_KEYS = 256;

const isPlainText = (text: string): boolean => text.isWellFormed() && text.charCodeAt(0) !== 0xfeff;
const isPlainKey = (key: string): boolean => !(key in Object.prototype) && isPlainText(key);
const isIndex = (key: string | symbol): boolean => typeof key === 'string' && /^(0|[1-9]\d*)$/.test(key);

function unlessRefused<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof SerializationError) return undefined;
    throw error;
  }
}

/** Makes portable copies, and keeps count of what they hold. */
export class Freezer {
  /** Until this is set, a portable copy is the same as its value. */
  tagged = false;
  /** Roughly the memory that the copies take. */
  bytes = 0;
  readonly #path: (string | number)[] = [];
  readonly #classes: ClassResolver;
  #internalIds: Map<object, string> | undefined;
  /** The errors that are being copied, so that one which leads back to itself is noticed. */
  readonly #errors: Error[] = [];

  constructor(classes: ClassResolver) {
    this.#classes = classes;
  }

  freeze(value: unknown, depth = 0): unknown {
    this.bytes += 16;
    switch (typeof value) {
      case 'string':
        this.bytes += value.length;
        return isPlainText(value) ? value : this.#tag(TAG.utf16, Buffer.from(value, 'utf16le'));
      case 'number':
        return Object.is(value, -0) ? this.#tag(TAG.minusZero) : value;
      case 'bigint':
        return BigInt.asIntN(64, value) === value ? value : this.#tag(TAG.bigint, value.toString(16));
      case 'object':
        if (depth >= MAX_RECORD_DEPTH) throw tooDeep();
        return value === null ? null : this.#object(value, depth);
      case 'function':
      case 'symbol':
        throw this.#refuse(kindOf(value), depth);
      default:
        return value;
    }
  }

  #tag(...content: unknown[]): unknown[] {
    this.tagged = true;
    return [undefined, ...content];
  }

  #member(name: string | number, value: unknown, depth: number): unknown {
    this.#path[depth] = name;
    return this.freeze(value, depth + 1);
  }

  #members(tag: number | undefined, members: Iterable<unknown>, depth: number): unknown[] {
    const copy = tag === undefined ? [] : this.#tag(tag);
    let index = 0;
    for (const member of members) copy.push(this.#member(index++, member, depth));
    return copy;
  }

  #object(value: object, depth: number): unknown {
    this.bytes += 32;
    if (types.isNativeError(value) || value instanceof Error) return this.#error(value as Error, depth);
    const prototype = prototypeInRealm(value);
    const builtIn = BUILT_IN.has(prototype);
    // Listing a typed array's keys would list every element.
    let names = builtIn && ArrayBuffer.isView(value) ? [] : Reflect.ownKeys(value);
    if (prototype === Object.prototype && names.length <= MAX_RECORD_KEYS) {
      const keys = Object.keys(value);
      if (keys.length === names.length && keys.every(isPlainKey)) {
        const copy: Record<string, unknown> = {};
        for (const key of keys) copy[key] = this.#member(key, (value as typeof copy)[key], depth);
        return copy;
      }
    }
    const classId = builtIn ? null : this.#classOf(value, depth);
    const shared =
      classId?.includes('@') &&
      Object.values(value).some((member) => typeof member === 'function') &&
      internalIdOf(value, this.#classes);
    if (shared) return this.#tag(TAG.internal, shared);
    // An array lists its indexes first, and then its length.
    const dense = Array.isArray(value) && names[value.length] === 'length';
    if (dense) names = names.slice(value.length + 1);
    else if (Array.isArray(value)) names = names.filter((name) => name !== 'length');
    else if (types.isRegExp(value)) names = names.filter((name) => name !== 'lastIndex' || value.lastIndex !== 0);
    else if (ArrayBuffer.isView(value)) names = names.filter((name) => !isIndex(name));
    if (names.length > 0 && Object.isFrozen(value)) names = names.filter((name) => !isReadOnlyGuard(value, name));
    const base = this.#privateBase(value, classId, depth) ?? this.#base(value, dense, depth);
    if (builtIn && names.length === 0) return base;
    const copy = this.#tag(TAG.properties, base, classId);
    for (const name of names) {
      if (typeof name === 'symbol') throw this.#refuse(`an object with the key ${String(name)}`, depth);
      const enumerable = Object.prototype.propertyIsEnumerable.call(value, name);
      const member = Reflect.get(value, name);
      const ownClass =
        name === 'constructor' && typeof member === 'function' && member === packageClasses.get(prototype as object);
      copy.push(
        this.freeze(name),
        ownClass ? this.#tag(TAG.class, classId) : this.#member(name, member, depth),
        enumerable,
      );
    }
    return copy;
  }

  #classOf(value: object, depth: number): string {
    if (value instanceof Promise) throw this.#refuse('a Promise', depth, 'Use mapAsync, which awaits it.');
    const prototype = Object.getPrototypeOf(value);
    const known = this.#internalIds?.get(prototype);
    if (known) return known;
    try {
      return this.#classes.idOf(prototype);
    } catch (error) {
      const internal =
        error instanceof SerializationError &&
        isPlainInstance(value) &&
        internalIdOf(prototype.constructor, this.#classes);
      if (internal) {
        this.#internalIds = (this.#internalIds ?? new Map()).set(prototype, internal);
        return internal;
      }
      if (!(error instanceof SerializationError) || depth === 0) throw error;
      throw new SerializationError(`${error.message} It is at ${this.#where(depth)}.`);
    }
  }

  #privateBase(value: object, classId: string | null, depth: number): unknown {
    const names = classId !== null && privateFields.get(Object.getPrototypeOf(value));
    if (!names) return undefined;
    const values = (readPrivate(value) ?? []).map((member, at) => this.#member(names[at] as string, member, depth));
    return this.#tag(TAG.private, classId, [...names], this.#tag(TAG.array, ...values));
  }

  /**
   * Any error can be a record, since a job cannot choose what is thrown at it. It takes the nearest class that the
   * other side knows, and leaves behind the properties that are no data, such as a request's socket.
   */
  #error(error: Error, depth: number): unknown {
    if (this.#errors.includes(error)) throw this.#refuse('an error that holds itself', depth);
    const isDom = error instanceof DOMException;
    let prototype = prototypeInRealm(error) as object;
    let classId = isDom ? null : unlessRefused(() => this.#classes.idOf(prototype));
    while (classId === undefined && prototype) {
      prototype = prototypeInRealm(prototype) as object;
      classId = prototype ? unlessRefused(() => this.#classes.idOf(prototype)) : null;
    }
    const copy = this.#tag(
      TAG.properties,
      isDom ? this.#tag(TAG.domException, this.freeze(error.message), this.freeze(error.name)) : this.#tag(TAG.error),
      classId,
    );
    const lost =
      isDom || prototype === prototypeInRealm(error) ? [] : ['name', 'message', 'code'].filter((name) => name in error);
    this.#errors.push(error);
    for (const name of new Set([...Object.getOwnPropertyNames(error), ...lost])) {
      const member = unlessRefused(() => [this.#member(name, Reflect.get(error, name), depth)]);
      if (member) copy.push(this.freeze(name), member[0], Object.prototype.propertyIsEnumerable.call(error, name));
    }
    this.#errors.pop();
    return copy;
  }

  /** The value without its own properties and class. */
  #base(value: object, dense: boolean, depth: number): unknown {
    if (Array.isArray(value)) {
      if (!dense) return this.#tag(TAG.sparse, value.length);
      return this.#members(value.length > 0 && value[0] === undefined ? TAG.array : undefined, value, depth);
    }
    if (types.isDate(value)) return this.#tag(TAG.date, value.getTime());
    if (types.isMap(value)) return this.#members(TAG.map, Map.prototype.entries.call(value), depth);
    if (types.isSet(value)) return this.#members(TAG.set, Set.prototype.values.call(value), depth);
    if (types.isRegExp(value)) return this.#tag(TAG.regexp, this.freeze(value.source), value.flags);
    if (ArrayBuffer.isView(value) || types.isArrayBuffer(value)) {
      const type = Buffer.isBuffer(value) ? 'Buffer' : Reflect.get(value, Symbol.toStringTag);
      if (!FROM_BYTES.has(type)) throw this.#refuse(kindOf(value), depth);
      this.bytes += 64 + value.byteLength;
      return this.#tag(TAG.binary, type, Buffer.from(bytesOf(value)));
    }
    return Object.getPrototypeOf(value) === null ? this.#tag(TAG.bare) : {};
  }

  #where(depth: number): string {
    const steps = this.#path.slice(0, depth).map((name) => (typeof name === 'number' ? `[${name}]` : `.${name}`));
    return `record${steps.join('')}`;
  }

  #refuse(what: string, depth: number, advice = 'Keep only data in records.'): SerializationError {
    const where = depth === 0 ? 'A record' : `The value at ${this.#where(depth)}`;
    return new SerializationError(`${where} is ${what}, which cannot be stored or sent between tasks. ${advice}`);
  }
}

/** A fresh value from a portable copy, which stays as it is. */
export function thaw(portable: unknown, classes: ClassResolver): unknown {
  if (typeof portable !== 'object' || portable === null) return portable;
  if (Array.isArray(portable)) {
    if (portable.length > 0 && portable[0] === undefined) return thawTagged(portable, classes);
    return portable.map((member) => thaw(member, classes));
  }
  const value: Record<string, unknown> = {};
  for (const key of Object.keys(portable)) value[key] = thaw((portable as typeof value)[key], classes);
  return value;
}

const classOf = (prototype: object): object => packageClasses.get(prototype) ?? prototype.constructor;

function thawTagged(tagged: unknown[], classes: ClassResolver): unknown {
  const [, tag, first, second] = tagged;
  const members = (): unknown[] => tagged.slice(2).map((member) => thaw(member, classes));
  switch (tag) {
    case TAG.array:
      return members();
    case TAG.minusZero:
      return -0;
    case TAG.utf16:
      return bytesOf(first as Uint8Array).toString('utf16le');
    case TAG.bigint:
      return (first as string).startsWith('-') ? -BigInt(`0x${(first as string).slice(1)}`) : BigInt(`0x${first}`);
    case TAG.date:
      return new Date(first as number);
    case TAG.regexp:
      return new RegExp(thaw(first, classes) as string, second as string);
    case TAG.map:
      return new Map(members() as [unknown, unknown][]);
    case TAG.set:
      return new Set(members());
    case TAG.binary:
      return FROM_BYTES.get(first as string)?.(new Uint8Array(second as Uint8Array).buffer);
    case TAG.sparse:
      return new Array(first as number);
    case TAG.bare:
      return Object.create(null);
    case TAG.error:
      return new Error();
    case TAG.class:
      return classOf(classes.prototypeOf(first as string));
    case TAG.private: {
      const values = thaw(tagged[4], classes) as unknown[];
      const instance = blankInstance(classes.prototypeOf(first as string), values);
      writePrivate(instance, second as string[], values);
      return instance;
    }
    case TAG.internal:
      return internalOf(first as string, classes);
    case TAG.domException:
      return new DOMException(...(members() as [string, string]));
    case TAG.properties:
      return thawProperties(tagged, classes);
    default:
      throw new CorruptDataError(`A block holds a value of the unknown kind ${tag}.`);
  }
}

function prototypeNamed(id: string, classes: ClassResolver): object {
  return (internalOf(id, classes) as { prototype: object } | undefined)?.prototype ?? classes.prototypeOf(id);
}

function thawProperties(tagged: unknown[], classes: ClassResolver): object {
  const value = thaw(tagged[2], classes) as object;
  if (tagged[3] !== null) Object.setPrototypeOf(value, prototypeNamed(tagged[3] as string, classes));
  for (let i = 4; i < tagged.length; i += 3) {
    const name = thaw(tagged[i], classes) as string;
    const configurable = !(value instanceof RegExp && name === 'lastIndex');
    const enumerable = tagged[i + 2] as boolean;
    // Defined, not assigned: no setter runs, and `__proto__` is a name like any other.
    Object.defineProperty(value, name, {
      value: thaw(tagged[i + 1], classes),
      enumerable,
      writable: true,
      configurable,
    });
  }
  return value;
}
