const MAX_SCANS = 200;

/** What the optimizer left out of one source, cache or shuffle, for the report. */
export interface ScanData {
  readonly rddId: number;
  /** Such as `parquet`, `cache` or `shuffle`. */
  readonly from: string;
  readonly name?: string;
  readonly location: string;
  readonly fields: string;
  readonly skipped?: string;
}

/** The latest ways in which RDDs were read. They are put into words only when a report is written. */
export class ScanLog {
  readonly #scans = new Map<string, { describe(): ScanData }>();

  /** The entry under a key, which is made if there is none. */
  entry<Entry extends { describe(): ScanData }>(key: string, make: () => Entry): Entry {
    if (!this.#scans.has(key)) this.#scans.set(key, make());
    if (this.#scans.size > MAX_SCANS) this.#scans.delete(this.#scans.keys().next().value as string);
    return this.#scans.get(key) as Entry;
  }

  toArray(): ScanData[] {
    return Array.from(this.#scans.values(), (scan) => scan.describe());
  }
}
