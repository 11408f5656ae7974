import { printable } from '../driver/insight/format.js';

/** What a command is doing goes to standard error, so that standard output holds only its answer. */
export function say(line: string): void {
  process.stderr.write(`${line}\n`);
}

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, undefined, 2));
}

/** Aligned columns, set to the left but for the `figures`. */
export function printTable(rows: readonly (readonly string[])[], figures: readonly number[] = []): void {
  const widths = rows[0].map((_, column) => rows.reduce((widest, row) => Math.max(widest, row[column].length), 0));
  for (const row of rows) {
    const cells = row.map((cell, column) => cell[figures.includes(column) ? 'padStart' : 'padEnd'](widths[column]));
    console.log(printable(cells.join('  ').trimEnd()));
  }
}
