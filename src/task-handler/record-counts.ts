const MS_BETWEEN_REPORTS = 100;

/** Tells the driver how many records a task has got through, while it runs. */
export class RecordCounts {
  /** By kind of operator. Calls are the slow part of a task, and files may be read far ahead of them. */
  readonly #counts = { files: 0, calls: undefined as number | undefined };
  #reported = 0;
  #reportedAt = performance.now();
  readonly #report: ((records: number) => void) | undefined;

  constructor(report: ((records: number) => void) | undefined) {
    this.#report = report;
  }

  add(kind: 'files' | 'calls', records: number): void {
    if (!this.#report) return;
    this.#counts[kind] = (this.#counts[kind] ?? 0) + records;
    if (performance.now() - this.#reportedAt >= MS_BETWEEN_REPORTS) this.report();
  }

  report(): void {
    const records = this.#counts.calls ?? this.#counts.files;
    if (records !== this.#reported) this.#report?.(records);
    this.#reported = records;
    this.#reportedAt = performance.now();
  }
}
