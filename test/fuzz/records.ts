// Awkward records, made from a seed alone, so that a task and the model can each make the same ones.

export class Point {
  constructor(x, y) {
    this.x = x;
    this.y = y;
  }
}
class Named extends Point {
  constructor(x, y, name) {
    super(x, y);
    this.name = name;
  }
}
class Bag extends Map {}
class List extends Array {}

export function dice(seed: number) {
  // Mulberry32. The engine's own generator cannot be captured by a task.
  let state = Math.imul(seed ^ 0x5bd1e995, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    const bits = Math.imul(state ^ (state >>> 15), 1 | state);
    const mixed = (bits + Math.imul(bits ^ (bits >>> 7), 61 | bits)) ^ bits;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const int = (below: number) => Math.floor(next() * below);
  return { next, int, pick: (choices) => choices[int(choices.length)], oneIn: (n: number) => int(n) === 0 };
}
export type Dice = ReturnType<typeof dice>;

const listOf = (length: number, make) => Array.from({ length }, (_, i) => make(i));

const NUMBERS = [
  ...[0, -0, Number.NaN, Infinity, -Infinity, 1, -1, 255, 256, 65535, 65536, 0.1, -0.5, 5e-324, -5e-324],
  ...[2 ** 31 - 1, 2 ** 31, -(2 ** 31), -(2 ** 31) - 1, 2 ** 32, 2 ** 32 - 1, 2 ** 53, -(2 ** 53), 2 ** 63, 2 ** 64],
  ...[Number.MAX_VALUE, 1 + 2 ** -52],
];
const BIGINTS = [
  ...[0n, 1n, -1n, 2n ** 31n, 2n ** 53n + 1n, 2n ** 63n - 1n, 2n ** 63n],
  ...[-(2n ** 63n), -(2n ** 63n) - 1n, 2n ** 64n, -(10n ** 40n)],
];
const UNITS = ['a', 'b', 'A', 'Aa', 'BB', ...'0 \0\x7f\x80éÿĀ中\ufeff\uffff\ufffd😀\n"', '\ud83d', '\ude00'];
const NAMES = [
  ...['a', 'b', 'c', 'id', '', '0', '7', '-1', '__proto__', 'constructor', 'toString', 'toJSON', 'length', 'index'],
  ...['then', 'a b', 'ü', '中', '\ud800', '\ufeffid', 'class', 'a"b', 'r', 'read'],
];

function text(r: Dice) {
  const length = r.pick([0, 1, 2, 3, 4, 5, 6, 10, 11, 12, 13, 31, 32, 64, 70]);
  const alphabet = r.pick([2, 5, 12, UNITS.length]);
  return (r.oneIn(4) ? 'a-long-common-prefix/' : '') + listOf(length, () => UNITS[r.int(alphabet)]).join('');
}

const LEAVES = {
  small: (r) => r.int(200),
  int: (r) => r.int(2 ** 32) - 2 ** 31,
  float: (r) => (r.next() - 0.5) * 10 ** r.int(20),
  edge: (r) => r.pick(NUMBERS),
  eighths: (r) => r.int(1e6) / 8,
  text,
  boolean: (r) => r.oneIn(2),
  bigint: (r) => (r.oneIn(2) ? r.pick(BIGINTS) : BigInt(r.int(1000))),
  date: (r) => new Date(r.pick([0, -1, 8.64e15, Number.NaN, r.int(2e12), r.int(2e12)])),
  nothing: (r) => r.pick([null, undefined]),
  bytes: (r) => r.pick([Buffer, Uint8Array, Int16Array, Float64Array]).from(listOf(r.int(5), () => r.int(200))),
  pattern: (r) => new RegExp(r.pick(['a+', '\\d', '中']), r.pick(['', 'g', 'iu'])),
};

function object({ type, r, member }) {
  const fields = listOf(1 + type.int(5), (i) => [type.oneIn(3) ? type.pick(NAMES) : `f${i}`, i, type.oneIn(5)]);
  const made = type.oneIn(12) ? Object.create(null) : {};
  if (type.oneIn(6) && r.oneIn(3)) fields.reverse();
  for (const [name, i, optional] of fields) {
    if (optional && r.oneIn(3)) continue;
    Object.defineProperty(made, name, { value: member(i), enumerable: true, writable: true, configurable: true });
  }
  return made;
}

/** `type` makes the choices that all records of one shape share, and `r` those of this record. */
const CONTAINERS = {
  object,
  tuple: ({ type, member }) => listOf(type.pick([1, 2, 2, 3, 4]), (i) => member(i)),
  vector: ({ type, r }) => listOf(type.pick([4, 5, 16, 17]), () => (r.oneIn(9) ? r.pick(NUMBERS) : r.next())),
  list: ({ r, member, depth }) => listOf(r.pick([0, 0, 1, 2, 3, depth > 1 ? 4 : 18]), () => member(0)),
  instance: ({ member }) => new Point(member(0), member(1)),
  subclass: ({ r, member }) => (r.oneIn(4) ? new Point(member(0), 1) : new Named(member(0), 1, text(r))),
  map: ({ type, r, member }) => new (type.oneIn(4) ? Bag : Map)(listOf(r.int(3), () => [member(0, 2), member(1)])),
  set: ({ r, member }) => new Set(listOf(r.int(3), () => member(0, 2))),
  dictionary: ({ r, member }) => Object.fromEntries(listOf(r.int(4), () => [`k${r.int(5000)}`, member(0)])),
  holes({ r, member }) {
    const array = [member(0), 1, member(1)];
    if (r.oneIn(3)) delete array[r.int(3)];
    return array;
  },
  oddArray: ({ type, r, member }) => (type.oneIn(2) ? List.of(member(0), 2) : /(?<x>a)(b)?/.exec(r.pick(['cab', 'a']))),
  deep: ({ type, member }) => listOf(type.int(9), (i) => i).reduce((v, i) => (i % 2 ? [v] : { v }), member(0, 3)),
  wide({ type, r, depth }) {
    if (depth < 3 || !type.oneIn(3) || !r.oneIn(20)) return {};
    const width = type.pick([70, 198, 199, 200, 256, 257]);
    return Object.fromEntries(listOf(width, (i) => [`c${i}`, r.oneIn(400) ? null : i]));
  },
};

const LEAF_KINDS = [...Object.keys(LEAVES), 'text'];
const ALL_KINDS = [...LEAF_KINDS, ...Object.keys(CONTAINERS), 'tuple', 'tuple', 'list', ...Array(4).fill('object')];

/** One `typeSeed` gives values of one shape, but for the share `noise` of their parts. */
function value(typeSeed: number, r: Dice, noise: number, depth: number) {
  if (noise > 0 && r.next() < noise) return value(r.int(2 ** 30), r, 0, Math.min(depth, 2));
  const type = dice(typeSeed);
  const [kind, fork] = [type.pick(depth > 0 ? ALL_KINDS : LEAF_KINDS), type.int(2 ** 30)];
  if (kind in LEAVES) return LEAVES[kind](r);
  const member = (i: number, levels = 1) => value(fork + i, r, noise, depth - levels);
  return CONTAINERS[kind]({ type, r, member, depth });
}

/** Key number `n`. `own` depends on `n` alone; `r` may vary only what equality must ignore. */
const KEYS = {
  integer: (n, _, r) => (n === 0 && r.oneIn(2) ? -0 : n),
  text: (n, own) => `${text(own)}${n % 3 ? n : ''}`,
  number: (n, own) => (own.oneIn(6) ? own.pick(NUMBERS) : n / 7 - 3),
  bigint: (n, own) => BigInt(n) << own.pick([0n, 32n, 64n, 96n]),
  pair: (n, own, r) => [
    own.oneIn(2) ? own.int(4) : text(own),
    own.pick([n, n / 2, `${n}`, Number.NaN, r.oneIn(2) ? 0 : -0]),
  ],
  date: (n) => new Date(n % 97 === 5 ? Number.NaN : n * 3_600_000),
  alike: (n, own) => own.pick([n, `${n}`, BigInt(n), [n], new Date(n), null, undefined, true, false]),
  bytes: (n, _, r) => r.pick([Buffer, Uint8Array]).from([n & 255, n >> 8]),
  object: (n, _, r) => (r.oneIn(2) ? { a: n % 7, b: `${n}` } : { b: `${n}`, a: n % 7 }),
  instance: (n) => new Point(n % 5, `${n}`),
  set: (n, _, r) => new Set(r.oneIn(2) ? [n, 'x'] : ['x', n]),
  anything: (_, own) => value(own.int(2 ** 30), own, 0, 2),
  error: (n) => Object.assign(new RangeError(`row ${n}`), { stack: '' }),
  mixed: (n, own, r) => key(own.pick(KEY_STYLES.slice(0, -1)), n, r),
};
export const KEY_STYLES = Object.keys(KEYS);
export const ORDERED_KEY_STYLES = KEY_STYLES.slice(0, KEY_STYLES.indexOf('object'));
export const key = (style: string, n: number, r: Dice) => KEYS[style](n, dice(n * 31 + style.length), r);

const leafOf = (r: Dice, ...kinds: string[]) => LEAVES[r.pick(kinds)](r);

export const SORT_KEYS = [
  (r) => leafOf(r, 'small', 'int', 'float', 'edge'),
  text,
  LEAVES.date,
  LEAVES.bigint,
  (r) => [r.int(3), text(r)],
  (r) => [leafOf(r, 'edge', 'text', 'date'), LEAVES.edge(r)],
  (r) => listOf(r.int(3), () => leafOf(r, 'small', 'edge', 'text', 'boolean', 'bigint', 'date', 'nothing')),
  (r) => 1.7e12 + r.int(300) + r.int(2) / 1024,
  (r) => leafOf(r, 'small', 'int', 'float', 'edge', 'text', 'boolean', 'bigint', 'date', 'nothing'),
];

export interface SourceSpec {
  seed: number;
  style: string;
  keys: number;
  /** The share of records that have one key. */
  hot: number;
  /** The shape changes every `run` records, and comes round after `shapes` runs. */
  run: number;
  shapes: number;
  noise: number;
  /** The mean length of the text that makes a record heavy. */
  padding: number;
  /** One of `HIDING_PLACES`. */
  hidingPlace: string;
}

/** Where a heavy record keeps its weight. A guess at its size would miss most of these. */
const HIDING = {
  first: (v, pad) => [pad(1), v],
  field: (v, pad) => ({ padding: pad(1), v }),
  tenthOfThirty: (v, pad) => Object.fromEntries(listOf(30, (i) => [`f${i}`, i === 9 ? pad(1) : i === 0 ? v : i])),
  lateInList: (v, pad) => [v, listOf(40, (i) => (i === 22 ? pad(1) : ''))],
  deep: (v, pad) => listOf(9, (i) => i).reduce((inner) => ({ inner }), [v, pad(1)]),
  lastInMap: (v, pad) => new Map(listOf(12, (i) => [i, i === 11 ? pad(1) : i === 0 ? v : i])),
  inSet: (v, pad) => new Point(v, new Set([...listOf(9, (i) => i), pad(1)])),
  oneInFifty: (v, pad, i) => [v, i % 50 === 37 ? pad(50) : ''],
};
export const HIDING_PLACES = Object.keys(HIDING);

/** Record `i` of a source: a key and a value. */
export function record(spec: SourceSpec, i: number) {
  const r = dice(spec.seed + i * 7919);
  const n = r.next() < spec.hot ? 0 : r.int(spec.keys);
  const v = value(spec.seed + (Math.floor(i / spec.run) % spec.shapes) * 1009, r, spec.noise, 3);
  if (spec.padding === 0) return [key(spec.style, n, r), v];
  const start = `${i}${spec.seed % 4 < 2 && i % 3 === 0 ? '中' : 'x'}`;
  // Through a buffer, as padEnd gives a rope that takes no room.
  const pad = (times: number) => start + Buffer.alloc(r.int(2 * spec.padding * times), '.').toString('latin1');
  return [key(spec.style, n, r), HIDING[spec.hidingPlace](v, pad, i)];
}
