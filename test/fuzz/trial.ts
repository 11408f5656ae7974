import type { Context, RDD } from 'lambda-rdd';
import { exact, loose } from './model.js';
import { type Dice, dice, HIDING_PLACES, KEY_STYLES, record, type SourceSpec } from './records.js';

/** An RDD of pairs, and the rows that it must hold. */
export interface Data {
  rdd: RDD<[unknown, unknown]>;
  rows: [unknown, unknown][];
  /** Whether it must hold them in this order. */
  ordered: boolean;
}

/** One random pipeline, as its steps build it. */
export class Trial implements Data {
  rdd: Data['rdd'];
  rows: Data['rows'];
  ordered: boolean;
  /** After a keyed operator, which of several equal keys stands for them is not promised. */
  keyed = false;
  /** The number of keys that its sources draw from. */
  keys: number;
  readonly r: Dice;
  readonly style: string;
  /** What a failure is reported with. */
  readonly log: string[] = [];
  readonly persisted = new Set<Data['rdd']>();

  /** A `heavy` one has up to 140 MB in a partition. */
  constructor(
    readonly sc: Context,
    readonly seed: number,
    readonly folder: string,
    readonly heavy: boolean,
  ) {
    this.r = dice(seed);
    this.style = this.r.pick(KEY_STYLES);
    Object.assign(this, this.source());
  }

  partitions(): number {
    return this.r.pick(this.heavy ? [1, 1, 1, 2] : [1, 1, 2, 3, 7]);
  }

  /** For an operator's optional argument. */
  maybePartitions(): number | undefined {
    return this.r.oneIn(3) ? undefined : this.partitions();
  }

  source(size?: number): Data {
    const { r, heavy, sc } = this;
    const count =
      size ??
      r.pick(
        heavy ? [1200, 1800, this.keys ? 1200 : 9000] : [0, 1, 40, 120, 300, 300, 600, r.oneIn(25) ? 18_000 : 120],
      );
    this.keys ??= Math.max(1, Math.floor(count * r.pick(heavy ? [0.1, 0.6, 3] : [0.01, 0.3, 3])));
    const spec: SourceSpec = {
      seed: r.int(2 ** 30),
      style: this.style,
      keys: this.keys,
      hot: r.pick([0, 0, heavy ? 0.01 : 0.1]),
      run: r.pick([1, 3, 257, Math.ceil(count * 0.9) || 1, 1e9]),
      shapes: r.pick([2, 3, 40]),
      noise: r.pick([0, 0, 0.0005, 0.05]),
      padding: heavy ? r.pick([12_000, 16_000]) : r.pick([0, 0, 0, 60]),
      hidingPlace: r.pick(HIDING_PLACES),
    };
    const rows = Array.from({ length: count }, (_, i) => record(spec, i));
    const [partitions, direct] = [this.partitions(), r.oneIn(2)];
    this.log.push(`${direct ? 'parallelize' : 'range.map'}(${count}, ${partitions}) ${JSON.stringify(spec)}`);
    const rdd = direct
      ? sc.parallelize(rows, partitions)
      : sc.range(0, count, 1, partitions).map((i) => record(spec, i));
    return { rdd, rows, ordered: true };
  }

  /** A second input: new rows, or sometimes the same ones. */
  other(): Data {
    return this.r.oneIn(5) ? { rdd: this.rdd, rows: this.rows, ordered: this.ordered } : this.source();
  }

  /** After an operator that keeps the order of rows. */
  narrow(rdd: Data['rdd'], rows = this.rows): void {
    this.rdd = rdd;
    this.rows = rows;
  }

  /** After one that does not. */
  moved(rdd: Data['rdd'], rows = this.rows): void {
    this.narrow(rdd, rows);
    this.ordered = false;
  }

  /** After one that brings equal keys together. */
  byKey(rdd: Data['rdd'], rows: Data['rows']): void {
    this.moved(rdd, rows);
    this.keyed = true;
  }

  /** Rows as they are compared. */
  lines(rows = this.rows): string[] {
    return rows.map(([k, v]) => `${this.keyed ? loose(k) : exact(k)} => ${exact(v)}`);
  }
}
