import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { StorageLevel } from 'lambda-rdd';
import { compare, exact, groups, hashOf, inOrder, loose } from './model.js';
import { dice, key, ORDERED_KEY_STYLES, Point, SORT_KEYS } from './records.js';
import type { Trial } from './trial.js';

/** Applies an operator to `t.rdd`, and does the same to `t.rows` with plain arrays. `salt` varies its functions. */
type Step = (t: Trial, salt: number) => unknown;

const LEVELS = Object.values(StorageLevel).filter((level) => level?.name && level.name !== 'NONE');

const larger = (a, b) => (exact(a) < exact(b) ? b : a);
const keeps = (salt: number) => (row) => hashOf(row, salt) % 3 > 0;
/** Where whole rows are the keys, which of several equal values is kept is not promised either. */
const flattened = ([k, v]) => [k, loose(v).slice(0, 300)];
const distinctRows = (rows) => [...new Map(rows.map((row) => [loose(row), row])).values()].map(flattened);
const perKey = (rows, combine) => [...groups(rows).values()].map(([k, values]) => [k, combine(values)]);

function reshape(v, salt: number) {
  const hash = crc32(`${salt % 3 ? salt : exact(v)}`);
  return [{ v }, [v, hash], new Point(v, hash / 3), hash % 2 ? v : null, new Map([[hash % 3, v]]), v][hash % 6];
}

function joining(name: string, keepsLeft: boolean, keepsRight: boolean): Step {
  return (t) => {
    const other = t.other();
    const [mine, theirs] = [groups(t.rows), groups(other.rows)];
    const size = [...mine].reduce((sum, [id, [, vs]]) => sum + vs.length * (theirs.get(id)?.[1].length ?? 1), 0);
    if (size > (t.heavy ? 2500 : 6000)) return t.log.push('(skipped: too many rows)');
    const matches = (k) => theirs.get(loose(k))?.[1] ?? (keepsLeft ? [null] : []);
    const unmatched = keepsRight ? other.rows.filter(([k]) => !mine.has(loose(k))) : [];
    t.byKey(t.rdd[name](other.rdd, t.maybePartitions()), [
      ...t.rows.flatMap(([k, v]) => matches(k).map((w) => [k, [v, w]])),
      ...unmatched.map(([k, w]) => [k, [null, w]]),
    ]);
  };
}

/** To test another operator, add it here. */
export const STEPS: Record<string, Step> = {
  mapValues(t, salt) {
    t.narrow(
      t.rdd.mapValues((v) => reshape(v, salt)),
      t.rows.map(([k, v]) => [k, reshape(v, salt)]),
    );
  },
  map(t, salt) {
    const { style, keys } = t;
    const rekey = (row) => [key(style, hashOf(row, salt) % keys, dice(hashOf(row, 1))), row[1]];
    t.narrow(t.rdd.map(rekey), t.rows.map(rekey));
  },
  filter: (t, salt) => t.narrow(t.rdd.filter(keeps(salt)), t.rows.filter(keeps(salt))),
  flatMapValues(t, salt) {
    const some = (v) => [v, reshape(v, salt)].slice(0, crc32(exact(v)) % 3);
    t.narrow(
      t.rdd.flatMapValues(some),
      t.rows.flatMap(([k, v]) => some(v).map((w) => [k, w])),
    );
  },
  mapPartitions(t) {
    function* copy(rows) {
      yield* rows;
    }
    t.narrow(t.rdd.mapPartitions(copy, t.r.oneIn(2)));
  },
  asyncGenerator(t) {
    async function* copy(rows) {
      for (const row of rows) yield row;
    }
    t.narrow(t.rdd.mapPartitions(copy));
  },
  mapAsync: (t) => t.narrow(t.rdd.mapAsync(async (row) => row, { concurrency: 3 })),
  limitedCalls: (t) => t.narrow(t.rdd.mapAsync(async (row) => row, { ratePerSecond: 1e6, retries: 1 })),
  chunk: (t) => t.narrow(t.rdd.chunk(t.r.pick([1, 7, 100])).flatMap((some) => some.values())),
  pipe(t) {
    const asLine = (row) => JSON.stringify([hashOf(row, 1) % 20, exact(row[1]).slice(0, 300)]);
    t.narrow(
      t.rdd
        .map(asLine)
        .pipe('cat')
        .map((line) => JSON.parse(line)),
      t.rows.map((row) => JSON.parse(asLine(row))),
    );
  },
  sampleByKey(t, salt) {
    const keepsKey = (k) => crc32(`${salt}${loose(k)}`) % 2;
    const fractions = new Map([...groups(t.rows).values()].map(([k]) => [k, keepsKey(k)]));
    t.narrow(
      t.rdd.sampleByKey(false, fractions, salt),
      t.rows.filter(([k]) => keepsKey(k)),
    );
  },
  glom: (t) => t.heavy || t.narrow(t.rdd.glom().flatMap((all) => all.values())),
  coalesce: (t) => t.narrow(t.rdd.coalesce(t.r.pick([1, 2]))),
  repartition: (t) => t.moved(t.rdd.repartition(t.partitions())),
  partitionBy(t, salt) {
    const count = t.partitions();
    t.moved(salt % 2 ? t.rdd.partitionBy(count) : t.rdd.partitionBy(count, (k) => crc32(loose(k)) % count));
  },
  union(t) {
    const other = t.other();
    // A union of RDDs with one partitioner keeps it, and so interleaves them.
    t.ordered &&= other.ordered && !t.log.includes('sortBy');
    t.narrow(t.rdd.union(other.rdd), t.rows.concat(other.rows));
  },
  zip(t) {
    if (!t.ordered) return;
    t.narrow(
      t.rdd.zip(t.rdd.values()).map(([[k, v], w]) => [k, [v, w]]),
      t.rows.map(([k, v]) => [k, [v, v]]),
    );
  },
  zipWithIndex(t) {
    if (!t.ordered) return;
    t.narrow(
      t.rdd.zipWithIndex().map(([[k, v], i]) => [k, { i, v }]),
      t.rows.map(([k, v], i) => [k, { i, v }]),
    );
  },
  async persist({ rdd, r, log, persisted }) {
    if (persisted.has(rdd)) return;
    const level = r.pick(LEVELS);
    log.push(level.name);
    persisted.add(rdd.persist(level));
    if (r.oneIn(3)) await rdd.take(1);
    else if (r.oneIn(2)) {
      await rdd.foreach((row) => {
        row[0] = 'changed';
        if (Array.isArray(row[1])) row[1].length = 0;
      });
    }
  },
  async checkpoint(t) {
    const rdd = t.rdd.mapValues((v) => v);
    if (t.r.oneIn(2)) rdd.localCheckpoint();
    else rdd.checkpoint({ name: `c${t.seed}-${t.log.length}` });
    await (t.r.oneIn(2) ? rdd.count() : rdd.take(1));
    t.narrow(rdd.getCheckpointFile() && t.r.oneIn(2) ? t.sc.checkpointFile(rdd.getCheckpointFile()) : rdd);
  },
  async objectFile(t) {
    const path = join(t.folder, `objects-${t.log.length}`);
    await t.rdd.saveAsObjectFile(path);
    t.narrow(t.sc.objectFile(path, t.partitions()));
  },
  reduceByKey(t) {
    t.byKey(
      t.rdd.reduceByKey(larger, t.maybePartitions()),
      perKey(t.rows, (values) => values.reduce(larger)),
    );
  },
  sumByKey(t) {
    const amount = (v) => (crc32(exact(v)) % 5 ? crc32(exact(v)) % 1000 : BigInt(crc32(exact(v)) % 7));
    const add = (a, b) => (typeof a === 'bigint' || typeof b === 'bigint' ? BigInt(a) + BigInt(b) : a + b);
    t.byKey(
      t.rdd.mapValues(amount).reduceByKey(add, t.maybePartitions()),
      perKey(t.rows, (values) => values.map(amount).reduce(add)),
    );
  },
  aggregateByKey(t) {
    const lists = t.rdd.aggregateByKey(
      [],
      (list, v) => (list.push(v), list),
      (a, b) => a.concat(b),
      t.maybePartitions(),
    );
    t.byKey(lists.mapValues(inOrder), perKey(t.rows, inOrder));
  },
  groupByKey: (t) => t.byKey(t.rdd.groupByKey(t.maybePartitions()).mapValues(inOrder), perKey(t.rows, inOrder)),
  distinctBy(t) {
    const firsts = t.rdd.distinctBy(([k]) => k, t.maybePartitions());
    // Which row is first is known only while the order is.
    if (t.ordered)
      return t.byKey(
        firsts,
        perKey(t.rows, ([first]) => first),
      );
    t.byKey(
      firsts.mapValues(() => 0),
      perKey(t.rows, () => 0),
    );
  },
  topByKey(t) {
    const count = t.r.pick([1, 3]);
    t.byKey(
      t.rdd.topByKey(count, exact, t.maybePartitions()),
      perKey(t.rows, (values) => values.toSorted((a, b) => compare(exact(b), exact(a))).slice(0, count)),
    );
  },
  approxQuantilesByKey(t) {
    // Each of these few numbers has a bin to itself, so the answers are exact.
    const amount = (v) => (crc32(exact(v)) % 50) - 20;
    const ranked = (sorted) => [sorted[0], sorted[Math.ceil(sorted.length / 2) - 1], sorted.at(-1)];
    t.byKey(
      t.rdd.mapValues(amount).approxQuantilesByKey([0, 0.5, 1], t.maybePartitions()),
      perKey(t.rows, (values) => ranked(values.map(amount).sort((a, b) => a - b))),
    );
  },
  countApproxDistinctByKey(t) {
    // With so small an error, these counts are exact.
    t.byKey(
      t.rdd.mapValues(loose).countApproxDistinctByKey(0.001, t.maybePartitions()),
      perKey(t.rows, (values) => new Set(values.map(loose)).size),
    );
  },
  cogroup(t) {
    const other = t.other();
    const sides = [groups(t.rows), groups(other.rows)];
    const both = new Map([...sides[0], ...sides[1]]);
    t.byKey(
      t.rdd.cogroup(other.rdd, t.maybePartitions()).mapValues((lists) => lists.map(inOrder)),
      [...both].map(([id, [k]]) => [k, sides.map((side) => inOrder(side.get(id)?.[1] ?? []))]),
    );
  },
  join: joining('join', false, false),
  leftOuterJoin: joining('leftOuterJoin', true, false),
  rightOuterJoin: joining('rightOuterJoin', false, true),
  fullOuterJoin: joining('fullOuterJoin', true, true),
  /** Tables that each fit in memory, all in one task. Each link counts the rows' matches in the same side. */
  chainOfTables(t) {
    const [partitions, links, side] = [t.r.pick([1, 1, 2]), t.r.pick([5, 24]), t.source(t.heavy ? 500 : 120)];
    const others = side.rdd.reduceByKey(larger, partitions).mapValues((w) => [w]);
    const LINKS = {
      join: (rdd) => rdd.leftOuterJoin(others).mapValues(([[v, n], w]) => [v, w ? n + 1 : n]),
      cogroup: (rdd) => others.cogroup(rdd).flatMapValues(([ws, vs]) => vs.map(([v, n]) => [v, n + ws.length])),
      pulled: (rdd) => LINKS.join(rdd).mapPartitions((rows) => rows, true),
    };
    const kinds = t.r.pick([['join'], ['cogroup'], Object.keys(LINKS)]);
    t.log.push(`${links} of ${kinds}`);
    let rdd = t.rdd.mapValues((v) => [crc32(exact(v)), 0]).partitionBy(partitions);
    for (let link = 0; link < links; link++) rdd = LINKS[t.r.pick(kinds)](rdd);
    const matched = groups(side.rows);
    t.byKey(
      rdd,
      t.rows.map(([k, v]) => [k, [crc32(exact(v)), matched.has(loose(k)) ? links : 0]]),
    );
  },
  subtractByKey(t) {
    const other = t.other();
    const theirs = groups(other.rows);
    t.byKey(
      t.rdd.subtractByKey(other.rdd, t.maybePartitions()),
      t.rows.filter(([k]) => !theirs.has(loose(k))),
    );
  },
  distinct: (t) => t.byKey(t.rdd.distinct(t.maybePartitions()).map(flattened), distinctRows(t.rows)),
  intersection(t, salt) {
    const common = t.rdd.intersection(t.rdd.filter(keeps(salt)), t.maybePartitions());
    t.byKey(common.map(flattened), distinctRows(t.rows.filter(keeps(salt))));
  },
  subtract(t, salt) {
    const gone = new Set(t.rows.filter(keeps(salt)).map(loose));
    const rest = t.rdd.subtract(t.rdd.filter(keeps(salt)), t.maybePartitions());
    t.byKey(rest.map(flattened), t.rows.filter((row) => !gone.has(loose(row))).map(flattened));
  },
  async sortBy(t, salt) {
    const [makeKey, sign, distinct] = [t.r.pick(SORT_KEYS), t.r.pick([1, -1]), t.r.pick([5, 500, 1e9])];
    const keyOf = (row) => makeKey(dice(hashOf(row, salt) % distinct));
    const sorted = t.rows.map((row) => [keyOf(row), row]).sort(([a], [b]) => sign * compare(a, b));
    t.narrow(
      t.rdd.sortBy(keyOf, sign > 0, t.maybePartitions()),
      sorted.map(([, row]) => row),
    );
    if (t.ordered) return;
    // Ties may be in any order, but the keys may not.
    const got = await t.rdd.map(keyOf).collect();
    const at = got.findIndex((k, i) => compare(k, sorted[i]?.[0]) !== 0);
    if (at >= 0) throw new Error(`Sorted key ${at} is ${exact(got[at])}, not ${exact(sorted[at]?.[0])}.`);
  },
  sortByKey(t) {
    if (ORDERED_KEY_STYLES.includes(t.style)) t.moved(t.rdd.sortByKey(t.r.oneIn(2), t.maybePartitions()));
  },
};

/** What a step is drawn from. Those with many cases of their own come more often. */
export const STEP_NAMES = [...Object.keys(STEPS), 'persist', 'persist', 'persist', 'sortBy', 'sortBy', 'groupByKey'];
