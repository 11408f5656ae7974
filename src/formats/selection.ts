/** The positions of some rows of a batch, in rising order. */
export type Selection = Int32Array;

let counting = new Int32Array(0);

/** All the positions from `from` up to `to`. It is shared, and must not be written to. */
export function everyRow(from: number, to: number): Selection {
  if (counting.length < to) counting = new Int32Array(Math.max(2 * to, 4096)).map((_, position) => position);
  return counting.subarray(from, to);
}

/** The index of the first position that is at least `least`. */
function indexFrom(selection: Selection, least: number): number {
  let [low, high] = [0, selection.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (selection[middle] < least) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const between = (selection: Selection, from: number, to: number): Selection =>
  selection.subarray(indexFrom(selection, from), indexFrom(selection, to));
