// Equality, order and grouping as docs/api.md states them, written with none of the engine's code.
import { crc32 } from 'node:zlib';

function show(v, loosely: boolean) {
  if (typeof v === 'string') return v.length > 200 ? `"${v.length}:${crc32(v)}` : JSON.stringify(v);
  if (typeof v === 'number') return !loosely && Object.is(v, -0) ? '-0' : String(v);
  if (typeof v === 'bigint') return `${v}n`;
  if (typeof v !== 'object' || v === null) return String(v);
  const inner = (member) => show(member, loosely);
  const listed = (members: string[]) => (loosely ? members.sort() : members).join();
  const type = Object.getPrototypeOf(v)?.constructor.name ?? (loosely ? 'Object' : 'bare');
  if (ArrayBuffer.isView(v)) return `${loosely && type === 'Buffer' ? 'Uint8Array' : type}<${Array.from(v)}>`;
  if (Array.isArray(v) && loosely) return `[${Array.from(v, inner)}]`;
  let head = type;
  if (v instanceof Date) head += v.getTime();
  else if (v instanceof RegExp || v instanceof Error) head += String(v);
  else if (v instanceof Map || v instanceof Set) head += `(${listed(Array.from(v, inner))})`;
  else if (Array.isArray(v)) head += v.length;
  return `${head}{${listed(Object.keys(v).map((name) => `${JSON.stringify(name)}:${inner(v[name])}`))}}`;
}

/** All of a value that must survive, as text. */
export const exact = (v): string => show(v, false);
/** Only what the equality of keys sees. */
export const loose = (v): string => show(v, true);

export const hashOf = ([k, v], salt: number) => crc32(`${salt}${loose(k)}${exact(v)}`);

/** For groups, whose order is not promised. */
export const inOrder = (values) =>
  values
    .map((v) => [exact(v), v])
    .sort(([a], [b]) => compare(a, b))
    .map(([, v]) => v);

function rank(k) {
  if (k === null) return 0;
  if (k === undefined) return 1;
  if (typeof k === 'boolean') return 2;
  if (Number.isNaN(k instanceof Date ? k.getTime() : k)) return 7;
  if (typeof k === 'number' || typeof k === 'bigint') return 3;
  return typeof k === 'string' ? 4 : k instanceof Date ? 5 : 6;
}

export function compare(a, b): number {
  if (rank(a) !== rank(b)) return rank(a) - rank(b);
  if (rank(a) !== 6) return a < b ? -1 : a > b ? 1 : 0;
  for (let i = 0; i < Math.min(a.length, b.length); i++) if (compare(a[i], b[i])) return compare(a[i], b[i]);
  return a.length - b.length;
}

/** `[key, values]` by the key's loose text. */
export function groups(rows) {
  const all = new Map();
  for (const [k, v] of rows) {
    const id = loose(k);
    if (!all.has(id)) all.set(id, [k, []]);
    all.get(id)[1].push(v);
  }
  return all;
}

/** Names the first difference only: the lists are long. */
export function requireSame(got: string[], wanted: string[], ordered: boolean) {
  const [a, b] = ordered ? [got, wanted] : [got.toSorted(), wanted.toSorted()];
  for (let at = 0; at < Math.max(a.length, b.length); at++) {
    if (a[at] === b[at]) continue;
    throw new Error(
      `${a.length} rows for ${b.length}. At ${at}:\n  got    ${a[at]?.slice(0, 700)}\n  wanted ${b[at]?.slice(0, 700)}`,
    );
  }
}
