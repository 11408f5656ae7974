import { estimateElements } from './size-estimate.js';

const MAX_ROWS_BETWEEN_CHECKS = 1024;
const WHOLE_SAMPLES = 16;
const NEW_SAMPLES = 3;

/** Watches a table of values fill its budget, and looks more often the quicker it grows. */
export class TableGauge {
  #keyBytes = 0;
  #valueCount = 0;
  /** Of values when they were new. A sample of the whole would miss a recent run of large ones. */
  #addedBytes = 0;
  readonly #budget: number;

  constructor(
    budget: number,
    public rowsBetweenChecks: number,
  ) {
    this.#budget = budget;
  }

  isFull(keyBytes: number, values: readonly unknown[]): boolean {
    const added = estimateElements(values.slice(this.#valueCount), NEW_SAMPLES);
    const growthPerRow = (added + keyBytes - this.#keyBytes) / this.rowsBetweenChecks;
    this.rowsBetweenChecks = Math.min(MAX_ROWS_BETWEEN_CHECKS, Math.ceil(this.#budget / 4 / Math.max(1, growthPerRow)));
    this.#keyBytes = keyBytes;
    this.#valueCount = values.length;
    this.#addedBytes += added;
    return keyBytes + Math.max(this.#addedBytes, estimateElements(values, WHOLE_SAMPLES)) > this.#budget;
  }

  noteEmptied(): void {
    this.#keyBytes = this.#valueCount = this.#addedBytes = 0;
  }
}
