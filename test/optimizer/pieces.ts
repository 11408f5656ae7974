// What the property test builds its pipelines of. They are meant to mislead an analysis, and many throw on some rows.
// biome-ignore-all lint/suspicious/noAssignInExpressions: these functions change rows and state in passing
import { inspect } from 'node:util';

const day = new Date('2024-01-20');
const range = { from: new Date('2024-01-10'), to: new Date('2024-02-01') };
const kinds = new Set(['b', 'zz']);
const column = 'n';
const noNames = [];
const frozen = Object.freeze({ parts: Object.freeze(['a', 'zz']), names: Object.freeze(['id', 'text']) });
const isLate = (date) => date > day;
const describe = (row) => `${row.id} ${JSON.stringify(row.user)}`;
const depthOf = (value) => (value?.user ? 1 + depthOf(value.user) : 0);
const helpers = {
  scale: 2,
  weigh(row) {
    return row.id * this.scale;
  },
};

class Box {
  constructor(row) {
    this.row = row;
  }
  get id() {
    return this.row.id;
  }
  map(f) {
    return JSON.stringify(f(this.row));
  }
}

/** Each is given an accumulator, and gives a filter. */
export const FILTERS = [
  () => (r) => r.id < 100,
  () => (r) => 400 <= r.id && r.id !== 401,
  () => (r) => r.n < -5,
  () => (r) => r.n < 5,
  () => (r) => !(r.n >= 0),
  () => (r) => r[column] === null,
  () => (r) => r.n != null && r.n > 500,
  () => (r) => r.n === 0 || !r.n,
  () => (r) => r.big > 500n,
  () => (r) => r.big === 7 || r.big < '20',
  () => (r) => r.text > '\uffff',
  () => (r) => r.text < '\u{1f600}',
  () => (r) => r.text >= 'x',
  () => (r) => r.text > 5,
  () => (r) => r.text.startsWith('k0'),
  () => (r) => r.text !== null && r.text.includes('0k') === r.text.endsWith('7'),
  () => (r) => r.text && (r.text.includes('12') || r.text.endsWith('7')),
  () => (r) => r.text.length > 2 && r.part === 'a',
  () => (r) => r.part === 'a' && r.text.length > 2,
  () => (r) => r.big * 2 > 5 && r.part === 'none',
  () => (r) => r.day > day,
  () => (r) => r.day < day,
  () => (r) => r.day === day || r.id < 3,
  () => (r) => isLate(r.day) && r.id % 2,
  () => (r) => r.day >= range.from && r.day < range.to,
  () => (r) => r.day.getTime() > day.getTime(),
  () => (r) => r.day && r.day - day > 0,
  () => (r) => r.day > new Date('2024-02-10'),
  () => (r) => `${day}`.length > r.id && r.day > day,
  () => (r) => kinds.has(r.part),
  () => (r) => ['a', null].includes(r.part),
  () => (r) => r.part !== 'a',
  () => (r) => r.missing === undefined && r.id > 550,
  () => (r) => r.missing > 1,
  () =>
    ({ id, part }) => {
      if (part === 'b') return false;
      const half = id / 2;
      return half > 100;
    },
  () => (r) => r.user.age > 30,
  (seen) => (r) => (seen.add(1), r.part === 'b'),
  (seen) => (r) => r.part === 'b' && (seen.add(r.id), true),
  (seen) => (r) => r.id < 50 || (seen.add(1), false),
  () => (r) => (r.id += 1000) > 1100,
  () => {
    const limit = { id: 10 };
    return (r) => r.id < limit.id && (limit.id += 2) > 0;
  },
  () => {
    const moving = new Date('2024-01-05');
    return (r) => r.day < moving && moving.setUTCDate(moving.getUTCDate() + 1) > 0;
  },
  () =>
    // biome-ignore lint/correctness/noEmptyPattern: it throws all the same
    ({ missing: {}, id }) =>
      id < 0,
  () => (r) => r.text?.startsWith(`${column}k`) !== false,
  () => (r) => (frozen.parts.includes(r?.part) ? Number(r.big) > 500 : r.n < Infinity && r.big < -1n),
  () => (r) => +r.n < 1 || +r.big > 5,
  () => (r) => r.id < 300 && !(r.day.getUTCFullYear() > 2023 && r.day.getFullYear() <= 2024 && r.id % 2),
  () => (r) => {
    const isKey = r.text.startsWith('k');
    let isEarly = r.id < 50;
    if (r.id === 100) isEarly = true;
    return isEarly && isKey;
  },
];

/** Each takes records to records. `small` is another RDD of them. */
export const CARRIERS = [
  (rdd) => rdd.cache(),
  (rdd) => rdd.repartition(3),
  (rdd) => rdd.coalesce(1),
  (rdd) => rdd.sample(false, 0.5, 7),
  (rdd) => rdd.sortBy((r) => r.day),
  (rdd) => rdd.union(rdd.filter((r) => r.id < 9)),
  (rdd) => rdd.zipWithIndex().map(([r, i]) => ((r.id = i), r)),
  (rdd) => rdd.zip(rdd).map(([a, b]) => (a.id % 2 ? a : b)),
  (rdd) => rdd.glom().flatMap((rows) => rows.slice(1)),
  (rdd) => rdd.mapPartitions((rows) => rows),
  (rdd) =>
    rdd
      .map((r) => new Box(r))
      .repartition(2)
      .map((box) => box.row),
  (rdd) => rdd.map((r) => ({ id: r.id, n: r.id, day: r.day, text: r.part, user: r })),
  (rdd) => rdd.flatMap((r) => (r.id % 3 ? [r] : [r, r.user ?? r])),
  (rdd, seen) => rdd.map((r) => (seen.add(1), r)),
  (rdd) =>
    rdd
      .keyBy((r) => r.id % 7)
      .reduceByKey((a, b) => (a.day > b.day ? a : b))
      .values(),
  (rdd) =>
    rdd
      .keyBy((r) => r.part)
      .reduceByKey((a, b) => ({ id: a.n, n: b.big, big: a.text, day: b.day }))
      .values(),
  (rdd) =>
    rdd
      .keyBy((r) => r.part)
      .reduceByKey((a, b) => ((a.n = b.id), a))
      .values(),
  (rdd) =>
    rdd
      .keyBy((r) => r.id % 5)
      .aggregateByKey(
        [],
        (all, r) => [...all, r],
        (a, b) => a.concat(b),
      )
      .flatMap(([, all]) => all),
  (rdd) => rdd.groupBy((r) => r.id % 9).map(([, rows]) => rows.sort((a, b) => b.id - a.id)[0]),
  (rdd) => rdd.groupBy((r) => r.id % 9).flatMap(([, rows]) => rows.filter((r) => r.day > rows[0].day)),
  (rdd) => rdd.groupBy((r) => r.id % 9).map(([, rows]) => (rows.shift(), rows[0] ?? {})),
  (rdd) =>
    rdd
      .map((r) => [r, { id: -1, user: r }])
      .map((both) => [both, both])
      .map(([one, same]) => (one.reverse(), same[1])),
  (rdd, _, small) =>
    rdd
      .keyBy((r) => r.id)
      .join(small.keyBy((r) => r.id * 3))
      .map(([, [r]]) => r),
  (rdd, _, small) =>
    small
      .keyBy((r) => r.id)
      .join(rdd.keyBy((r) => r.id))
      .map(([, [a, b]]) => (a.id % 2 ? a : b)),
  (rdd, _, small) =>
    small
      .keyBy((r) => r.id)
      .leftOuterJoin(rdd.keyBy((r) => r.n))
      .map(([, [a, b]]) => b ?? a),
  (rdd, _, small) =>
    rdd
      .keyBy((r) => r.n)
      .fullOuterJoin(small.keyBy((r) => r.id))
      .map(([, [a, b]]) => a ?? b),
  (rdd, _, small) =>
    rdd
      .keyBy((r) => r.id)
      .rightOuterJoin(small.keyBy((r) => -r.id))
      .map(([, [a, b]]) => a ?? b),
  (rdd, _, small) =>
    rdd
      .keyBy((r) => r.id)
      .subtractByKey(small.keyBy((r) => r.id))
      .values(),
  (rdd, _, small) =>
    rdd
      .keyBy((r) => r.id)
      .cogroup(small.keyBy((r) => r.id))
      .flatMap(([, [a, b]]) => (b.length ? a : [])),
  (rdd, _, small) =>
    rdd
      .keyBy((r) => r.id % 40)
      .broadcastLeftOuterJoin(small.keyBy((r) => r.id))
      .map(([, [a, b]]) => b ?? a),
];

/** Each looks at a record in its own way. */
export const OBSERVERS = [
  (r) => r.id,
  (r) => [r.text, r.day],
  ({ user, n = 'none' }) => [user?.name, n],
  (r) => r.user.name,
  (r) => r.tags?.map((tag) => tag.length),
  (r) => [r.day - day, r.day > day, +r.day],
  (r) => r.day?.getTime(),
  (r) => r.day.valueOf() + r.id,
  (r) => [r.day + 1, typeof r.day, !r.day],
  (r) => (r.day === null ? 0 : Math.max(r.day, 0)),
  (r) => r.day.toISOString(),
  (r) => [r.big, typeof r.user, Array.isArray(r.tags), r.user === r.tags],
  (r) => helpers.weigh(r),
  (r) => describe(r),
  (r) => depthOf(r),
  (r) => ({ ...r }),
  ({ id, ...rest }) => rest,
  (r) => Object.keys(r),
  (r) => Object.assign({}, r),
  (r) => structuredClone(r),
  (r) => inspect(r),
  (r) => JSON.stringify(r, (_, value) => (typeof value === 'bigint' ? 0 : value)),
  (r) => r[r.id % 2 ? 'text' : 'n'],
  (r) => r[['te', 'xt'].join('')],
  (r) => ['n' in r, Object.hasOwn(r, 'text')],
  (r) => Reflect.get(r, 'text'),
  (r) => Object.create(r).text,
  (r) => ({ __proto__: r }).text,
  (r) => new Map([[1, r]]).get(1).text,
  (r) => new Proxy(r, {}).text,
  (r) => new Box(r).map((row) => row.user ?? null),
  (r) => [r].map((each) => each)[0].text,
  (r) => [1, 2].reduce((all) => [all], r)[0][0].text,
  (r) => (() => r)().text,
  (r) => ((...all) => all[1].text)(0, r),
  (r) => ((_, b) => b.text).call(null, 0, r),
  (r) => ((_, b) => b.text)(...[0, r]),
  (r) =>
    ({
      r,
      get text() {
        return this.r.text;
      },
    }).text,
  (r) => `${{ toString: () => String(r.text) }}`,
  (r) => String.raw`\n${r.text}`,
  (r) =>
    [
      ...(function* () {
        yield r;
      })(),
    ][0].text,
  function (r) {
    // biome-ignore lint/complexity/noArguments: that is the way out
    return r && arguments[0].text;
  },
  // biome-ignore lint/security/noGlobalEval: that is the way out
  (r) => r && eval('r.text'),
  (r) => {
    const keys = [];
    for (const key in r) keys.push(key);
    return keys;
  },
  (r) => {
    let [a, b] = [{}, {}];
    for (let i = 0; i < 2; i++) [a, b] = [b, r];
    return a.text;
  },
  (r) => {
    const holder = {};
    const alias = holder;
    alias.row = r;
    return holder.row.text;
  },
  (r) => {
    try {
      throw r;
    } catch (thrown) {
      return thrown.text;
    }
  },
  (r) => {
    let key = 'id';
    if (r.id > 9) key = 'text';
    return r[key];
  },
  (r) => {
    r.self = r;
    return r.self.text;
  },
  (r) => {
    if (r.id === 77) throw new Error(`bad ${r.text}`);
    return 0;
  },
  ((state) => (r) => {
    const before = state.last;
    state.last = r;
    return before?.text;
  })({}),
  ((state) => (r) => {
    const value = r[state.key];
    state.key = 'text';
    return value;
  })({ key: 'id' }),
  (r) => [...{ [Symbol.iterator]: () => r.tags.values() }].length,
  (r) => r.tags[noNames[r.id]],
  (r) => {
    const holes = [];
    holes.length = 1;
    for (const hole of holes) return r.tags[hole];
  },
  (r) => {
    let depth = 0;
    for (let at = r; at; at = at.a ?? at.b ?? at.c ?? at.d ?? at.e ?? at.user ?? at.name) depth++;
    return depth;
  },
  (r) => [{ ...{ ...r, id: r.day - day } }].map(({ id, text, ...rest }) => [id, text, rest.day, rest.text]),
  // Not in strict mode, where a function is seen beyond its block.
  new Function(
    'r',
    'function pick(row) { return row.id; } { function pick(row) { return row.text; } } return pick(r);',
  ),
  (r) => Array.from([r].entries()).map(([at, row]) => [...frozen.names, 'n'].map((name) => [at, row[name]])),
];

const byPart = (rdd) => rdd.keyBy((r) => r.part);

/** Whole jobs, whose functions mislead only together. Each is given an RDD of records, and its context. */
export const JOBS = {
  'one function of combineByKey sees what another has changed'(rdd) {
    const state = { key: 'id' };
    const create = () => (state.key = 'text');
    return byPart(rdd)
      .combineByKey(
        create,
        (_, r) => r[state.key],
        (_, last) => last,
      )
      .collect();
  },
  'functions share an object whose Dates are only compared'(rdd) {
    const eras = [{ until: day }, { until: range.to }];
    return rdd
      .map((r) => [r, eras[r.id % 2]])
      .filter(([r, own]) => eras.some((era) => era === own && r.day < era.until))
      .map(([r]) => r.id)
      .collect();
  },
  async 'an accumulator gets the Dates that it captured'(rdd, sc) {
    const seen = sc.accumulator('', () => day.toISOString());
    await rdd.filter((r) => r.day > day && seen.add('')).count();
    return seen.value;
  },
  'a reduction changes a row that two keys hold': (rdd) =>
    rdd
      .flatMap((r) => [0, 1].map((key) => [key, r]))
      .reduceByKey((a, b) => ((b.id += a.n % 3 || 0), b))
      .map(([, r]) => r.id)
      .collect(),
  'a reduction knows a captured object among its rows'(rdd) {
    const none = { id: -1 };
    return rdd
      .map((r) => [r.part, r.id % 2 ? none : r])
      .reduceByKey((a, b) => (b === none ? a : b))
      .map(([, r]) => r.id)
      .collect();
  },
  'a spread does not put a missing field in place of a value': (rdd) =>
    byPart(rdd)
      .groupByKey()
      .map(([, [r]]) => [{ missing: 1, ...r }.missing, { ...r, text: r.id }.text])
      .collect(),
  'a reduction picks one of many fields': (rdd) =>
    byPart(rdd)
      .reduceByKey((a, b) => a.p ?? a.q ?? a.r ?? a.s ?? a.t ?? b.u ?? b.v ?? b.w ?? b.x ?? b)
      .map(([, r]) => r.id)
      .collect(),
  "a total has methods that are named like an array's"(rdd) {
    class Notes {
      reverse(r) {
        this.text = r.text;
        return this;
      }
    }
    return byPart(rdd)
      .aggregateByKey(
        new Notes(),
        (notes, r) => notes.reverse(r),
        (_, last) => last,
      )
      .map(([, notes]) => notes.text)
      .collect();
  },
  async 'a shuffle is made once, however Math.random is called'(rdd) {
    const groups = byPart(rdd.map((r) => ({ part: r.part, draw: Math.random.call(null), r }))).groupByKey();
    const before = await groups.map(([, [first]]) => first.draw).collect();
    const after = await groups.map(([, [first]]) => first.r.text && first.draw).collect();
    return before.filter((draw) => after.includes(draw)).map(Boolean);
  },
};
