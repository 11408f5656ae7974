/** The fields of some records. A reader keeps one such object for as long as they stay the same. */
export interface ColumnLayout {
  readonly names: readonly string[];
  /** By field: whether a number in it stands for the Date of so many milliseconds. */
  readonly holdsTimes: readonly boolean[];
}

/** Records that are still in columns, so that a task builds only those that it needs. They last until the next are read. */
export class ColumnRows {
  constructor(
    readonly layout: ColumnLayout,
    readonly columns: readonly (readonly unknown[])[],
    readonly length: number,
  ) {}
}
