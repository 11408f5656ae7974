import type { SampleRow } from './sample-rows.js';

/** An unnamed column is `_c` and its index, as in Spark. A repeated name gets `_2`, `_3` and so on. */
export function columnNames(header: Pick<SampleRow, 'cells'>): string[] {
  const written = new Set(header.cells);
  const taken = new Set<string>();
  const repeats = new Map<string, number>();
  return header.cells.map((cell, index) => {
    const base = cell || `_c${index}`;
    let name = base;
    while (taken.has(name) || (name !== cell && written.has(name))) {
      repeats.set(base, (repeats.get(base) ?? 1) + 1);
      name = `${base}_${repeats.get(base)}`;
    }
    taken.add(name);
    return name;
  });
}
