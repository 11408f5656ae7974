import { recordOfColumns } from './row-maker.js';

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
    readonly columns: readonly ArrayLike<unknown>[],
    readonly length: number,
  ) {}

  /** All of them, built. */
  rows(): unknown[] {
    const { layout, length } = this;
    const asDates = (times: ArrayLike<unknown>): unknown[] => {
      const dates = new Array<unknown>(length);
      for (let at = 0; at < length; at++)
        dates[at] = typeof times[at] === 'number' ? new Date(times[at] as number) : times[at];
      return dates;
    };
    const columns = this.columns.map((column, index) => (layout.holdsTimes[index] ? asDates(column) : column));
    const make = recordOfColumns(layout.names);
    const rows = new Array<unknown>(length);
    for (let at = 0; at < length; at++) rows[at] = make(columns as unknown[][], at);
    return rows;
  }
}
