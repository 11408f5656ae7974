import { inspect, types } from 'node:util';
import { assetOf } from '../../../protocol/asset.js';
import type { NodeOf, ShippedNode } from '../../../protocol/shipped-graph.js';
import { lazyGlobalPath } from '../builtins.js';
import type { Capture } from './capture.js';
import type { Key } from './properties.js';
import type { Visit } from './refusal.js';

/** Bytes from this size on are an asset of their own: no base64, and sent once however many functions hold them. */
const OWN_ASSET_BYTES = 64 * 1024;
const LONG = 256;

/** An object of a built-in kind, less its prototype and the own properties under `keys`. */
interface Content {
  readonly node: ShippedNode;
  readonly prototype: object;
  readonly keys: readonly Key[];
}

const isIndex = (key: Key): boolean => typeof key === 'string' && /^(0|[1-9]\d*)$/.test(key);

/** The own keys of an array or typed array that are not its indexes. */
function namedKeys(list: ArrayLike<unknown>): Key[] {
  // Listing the keys of a long one makes a string of each index. `inspect` can tell without that if there are others.
  const options = { maxArrayLength: 0, depth: 0, customInspect: false };
  if (list.length > LONG && /more items\s*\]$/.test(inspect(list, options))) return [];
  return Reflect.ownKeys(list).filter((key) => key !== 'length' && !isIndex(key));
}

function holdsOnlyNumbers(array: unknown[]): array is number[] {
  for (let index = 0; index < array.length; index++) if (typeof array[index] !== 'number') return false;
  return true;
}

function constructed(capture: Capture, visit: Visit, path: string[], ...inputs: unknown[]): ShippedNode {
  const type = capture.add(['builtin', { module: null, path }]);
  return ['constructed', null, type, ...inputs.map((input) => capture.graphValue(input, visit, undefined))];
}

/** For the classes of Node's whose whole state is what their constructor takes. */
export function rebuiltNode(capture: Capture, visit: Visit): ShippedNode | undefined {
  const value = visit.value as object;
  const type = Object.getPrototypeOf(value).constructor;
  const name = type?.name;
  if (type === URL || type === URLSearchParams) return constructed(capture, visit, [name], String(value));
  const path = lazyGlobalPath(value);
  if (path) return ['builtin', { module: null, path }];
  if (type === DOMException)
    return constructed(capture, visit, [name], (value as Error).message, (value as Error).name);
  if (type === TextEncoder) return constructed(capture, visit, [name]);
  if (type === TextDecoder) {
    const { encoding, fatal, ignoreBOM } = value as InstanceType<typeof TextDecoder>;
    return constructed(capture, visit, [name], encoding, { fatal, ignoreBOM });
  }
  if (type === Number || type === String || type === Boolean || type === BigInt) {
    return types.isBoxedPrimitive(value)
      ? ['boxed', null, capture.graphValue(value.valueOf(), visit, undefined)]
      : undefined;
  }
  if (typeof name !== 'string' || Reflect.get(Intl, name) !== type) return undefined;
  if (type === Intl.Locale) return constructed(capture, visit, ['Intl', name], String(value));
  const { locale, ...options } = (value as Intl.Collator).resolvedOptions();
  return constructed(capture, visit, ['Intl', name], locale, options);
}

function arrayContent(capture: Capture, visit: Visit): Content {
  const array = visit.value as unknown[];
  if (array.length > LONG && holdsOnlyNumbers(array)) {
    const bytes = capture.add(bytesNode(capture, new Uint8Array(new Float64Array(array).buffer)));
    return { node: ['numbers', null, bytes], prototype: Array.prototype, keys: namedKeys(array) };
  }
  const node: NodeOf<'array'> = ['array', null];
  for (let index = 0; index < array.length; index++) {
    const item = array[index];
    const hole = item === undefined && !(index in array);
    node.push(hole ? ['hole'] : capture.graphValue(item, visit, index));
  }
  return { node, prototype: Array.prototype, keys: namedKeys(array) };
}

function bytesNode(capture: Capture, bytes: Uint8Array): ShippedNode {
  const copy = Buffer.from(bytes);
  if (copy.length < OWN_ASSET_BYTES) return ['bytes', copy.toString('base64')];
  const asset = assetOf(copy);
  capture.attachments.bytes.set(asset.hash, asset);
  return ['bytes', { asset: asset.hash }];
}

function viewContent(capture: Capture, visit: Visit): Content {
  const view = visit.value as Uint8Array;
  const type = Buffer.isBuffer(view) ? 'Buffer' : view[Symbol.toStringTag];
  const length = types.isDataView(view) ? (view as DataView).byteLength : view.length;
  // A Buffer is often a slice of Node's pool, and the rest of the pool is none of its business.
  const slice =
    type === 'Buffer' && view.byteLength < view.buffer.byteLength && !types.isSharedArrayBuffer(view.buffer);
  const node: ShippedNode = slice
    ? ['view', type, capture.add(bytesNode(capture, view)), 0, length]
    : ['view', type, capture.graphValue(view.buffer, visit, 'buffer'), view.byteOffset, length];
  const { prototype } = Reflect.get(globalThis, type);
  return { node, prototype, keys: namedKeys(view) };
}

function mapNode(capture: Capture, visit: Visit): ShippedNode {
  const node: NodeOf<'map'> = ['map', null];
  for (const [key, member] of Map.prototype.entries.call(visit.value)) {
    const step = typeof key === 'string' || typeof key === 'number' ? key : '…';
    node.push(capture.graphValue(key, visit, '…'), capture.graphValue(member, visit, step));
  }
  return node;
}

function setNode(capture: Capture, visit: Visit): ShippedNode {
  const node: NodeOf<'set'> = ['set', null];
  let index = 0;
  for (const member of Set.prototype.values.call(visit.value)) node.push(capture.graphValue(member, visit, index++));
  return node;
}

/** Nothing for an object that is only its properties. */
export function builtinContent(capture: Capture, visit: Visit): Content | undefined {
  const value = visit.value as object;
  if (Array.isArray(value)) return arrayContent(capture, visit);
  if (types.isArgumentsObject(value)) return { ...arrayContent(capture, visit), prototype: Object.prototype };
  if (ArrayBuffer.isView(value)) return viewContent(capture, visit);
  const content = (node: ShippedNode, { prototype }: { prototype: object }, ...held: Key[]): Content => {
    return { node, prototype, keys: Reflect.ownKeys(value).filter((key) => !held.includes(key)) };
  };
  if (types.isMap(value)) return content(mapNode(capture, visit), Map);
  if (types.isSet(value)) return content(setNode(capture, visit), Set);
  if (types.isDate(value))
    return content(constructed(capture, visit, ['Date'], Date.prototype.getTime.call(value)), Date);
  if (types.isArrayBuffer(value)) return content(bytesNode(capture, new Uint8Array(value)), ArrayBuffer);
  if (types.isRegExp(value)) {
    const node = constructed(capture, visit, ['RegExp'], value.source, value.flags);
    return value.lastIndex === 0 ? content(node, RegExp, 'lastIndex') : content(node, RegExp);
  }
  if (!types.isNativeError(value)) return undefined;
  return content(['error', typeof value.stack === 'string' ? value.stack : null], Error, 'stack');
}
