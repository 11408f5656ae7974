/** Of the rows that were dealt to one reducer, those from some maps. Each of these maps gave it exactly one. */
export interface Share {
  readonly reducer: number;
  /** All the maps that gave the reducer a row, in order. */
  readonly givers: readonly number[];
  /** The wanted ones, as positions in `givers`. */
  readonly from: number;
  readonly to: number;
}

/**
 * A `repartition` whose input partitions are short. Neighbouring maps start dealing at neighbouring reducers, so their
 * rows pile up on a few. Other starts would change the order of the rows, so instead all the rows, in the order that
 * they have, are cut afresh into equal runs.
 */
export class ShortDeal {
  readonly #rowsByMap: readonly number[];
  /** By reducer, and one more: how many rows the reducers before it were dealt. */
  readonly #starts: readonly number[];

  private constructor(rowsByMap: readonly number[], starts: readonly number[]) {
    this.#rowsByMap = rowsByMap;
    this.#starts = starts;
  }

  /** Nothing if the deal is good as it is: no reducer is idle while another has rows to spare. */
  static of(rowsByMap: readonly number[], reducers: number): ShortDeal | undefined {
    if (rowsByMap.some((rows) => rows >= reducers)) return undefined;
    const changes = new Int32Array(2 * reducers);
    for (const [map, rows] of rowsByMap.entries()) {
      changes[map % reducers]++;
      changes[(map % reducers) + rows]--;
    }
    const counts = new Int32Array(reducers);
    for (let at = 0, dealing = 0; at < changes.length; at++) {
      dealing += changes[at];
      counts[at % reducers] += dealing;
    }
    if (!counts.includes(0) || counts.every((count) => count <= 1)) return undefined;
    const starts = [0];
    for (const [reducer, count] of counts.entries()) starts.push(starts[reducer] + count);
    return new ShortDeal(rowsByMap, starts);
  }

  /** What one partition of the result reads, in order. */
  sharesOf(partition: number): Share[] {
    const starts = this.#starts;
    const reducers = starts.length - 1;
    const [first, end] = [partition, partition + 1].map((index) => Math.ceil((index * starts[reducers]) / reducers));
    const shares: Share[] = [];
    for (let reducer = 0; starts[reducer] < end; reducer++) {
      const from = Math.max(first, starts[reducer]) - starts[reducer];
      const to = Math.min(end, starts[reducer + 1]) - starts[reducer];
      if (from < to) shares.push({ reducer, givers: this.#giversTo(reducer, reducers), from, to });
    }
    return shares;
  }

  #giversTo(reducer: number, reducers: number): number[] {
    return this.#rowsByMap.flatMap((rows, map) =>
      (reducer - (map % reducers) + reducers) % reducers < rows ? [map] : [],
    );
  }
}
