const SAMPLE_SIZE = 256;

export interface SpreadSummary {
  readonly median: number;
  readonly max: number;
  /** The partition that gave `max`. */
  readonly maxPartition: number;
}

/** How a figure varies over a stage's tasks: the exact maximum, and the median of a uniform sample. */
export class Spread {
  readonly #sample: number[] = [];
  #count = 0;
  #max = 0;
  #maxPartition = 0;

  add(value: number, partition: number): void {
    if (value > this.#max) {
      this.#max = value;
      this.#maxPartition = partition;
    }
    const place = ++this.#count <= SAMPLE_SIZE ? this.#count - 1 : Math.floor(Math.random() * this.#count);
    if (place < SAMPLE_SIZE) this.#sample[place] = value;
  }

  summary(): SpreadSummary {
    const sorted = this.#sample.toSorted((a, b) => a - b);
    return { median: sorted[(sorted.length - 1) >> 1] ?? 0, max: this.#max, maxPartition: this.#maxPartition };
  }
}
