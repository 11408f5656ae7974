import { inspect, types } from 'node:util';
import { type RemoteError, SHIPPED_ORIGIN, SHIPPED_SCRIPT } from '../../protocol/remote-error.js';
import type { ShippedCode } from '../../protocol/shipped-graph.js';
import { requireHere } from '../../require-here.js';
import { READ_ONLY_ADVICE } from '../../shipping/read-only.js';
import { classIdentities } from '../../values/class-identities.js';

const MAX_FIELD_BYTES = 64 * 1024;
const MAX_TEXT = 16 * 1024;
const MAX_DEPTH = 5;
const MAX_PARTS = 32;
const MAX_ORIGINS = 16_384;
const WRITE_TO_FROZEN = /^Cannot (assign to read only|add|delete|define) property/;
const FRAME = new RegExp(`${SHIPPED_SCRIPT}(\\w+)`, 'g');

/** One text may stand in many places. By its key: the first place that the latest task to use it had it from. */
const origins = new Map<string, { origin: number; task: number }>();
let task = 0;
let readsBroadcast = false;

/** What follows is about a new task. */
export function noteNewTask(): void {
  task++;
  readsBroadcast = false;
  if (origins.size > MAX_ORIGINS) origins.clear();
}

export function noteOrigin({ key, origin }: ShippedCode): void {
  if (origins.get(key)?.task !== task) origins.set(key, { origin, task });
}

export function noteBroadcast(): void {
  readsBroadcast = true;
}

function messageOf(error: Error): string {
  const message = clip(String(error.message));
  return readsBroadcast && WRITE_TO_FROZEN.test(message) ? `${message}. ${READ_ONLY_ADVICE}` : message;
}

/** Nothing if reading it throws, or it is too large for a reply, or it is no data. */
function serialized(read: () => unknown): Uint8Array | undefined {
  try {
    const bytes = (requireHere('node:v8') as typeof import('node:v8')).serialize(read());
    return bytes.length <= MAX_FIELD_BYTES ? bytes : undefined;
  } catch {
    return undefined;
  }
}

const clip = (text: string): string => (text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT)}…` : text).toWellFormed();

function stackOf({ stack, message }: Error): string | undefined {
  if (typeof stack !== 'string') return undefined;
  // The frames follow the message, and must outlast a long one.
  const short = message.length > MAX_TEXT ? stack.replace(message, () => clip(message)) : stack;
  const place = (frame: string, key: string): string =>
    origins.has(key) ? SHIPPED_ORIGIN + origins.get(key)?.origin : frame;
  return short
    .slice(0, 2 * MAX_TEXT)
    .replace(FRAME, place)
    .toWellFormed();
}

function describe(thrown: unknown, depth: number): RemoteError {
  if (!(thrown instanceof Error) && !types.isNativeError(thrown)) {
    const message = clip(typeof thrown === 'string' ? thrown : inspect(thrown));
    return { name: 'Error', message, thrown: serialized(() => thrown) };
  }
  const inner = (value: unknown): RemoteError => describe(value, depth + 1);
  const fields = Object.keys(thrown).flatMap((name) => {
    const bytes = ['cause', 'message', 'stack'].includes(name)
      ? undefined
      : serialized(() => Reflect.get(thrown, name));
    return bytes ? [[name, bytes] as const] : [];
  });
  const deeper = depth < MAX_DEPTH;
  return {
    name: String(thrown.name),
    message: messageOf(thrown),
    stack: stackOf(thrown),
    classId: classIdentities.get(Object.getPrototypeOf(thrown))?.id,
    fields: fields.slice(0, MAX_PARTS),
    cause: deeper && 'cause' in thrown ? inner(thrown.cause) : undefined,
    errors: depth === 0 && thrown instanceof AggregateError ? thrown.errors.slice(0, MAX_PARTS).map(inner) : undefined,
  };
}

/** Whatever was thrown, as plain data of a bounded size. Never throws. */
export function describeError(thrown: unknown): RemoteError {
  try {
    return describe(thrown, 0);
  } catch {
    return { name: 'Error', message: 'The task threw a value that cannot be read.' };
  }
}
