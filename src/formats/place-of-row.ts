import type { FileSlice, InputSplit } from '../protocol/files.js';
import type { Scan } from '../protocol/plan.js';
import { keysEqual } from '../values/key-equality.js';
import { readSplit } from './read-split.js';
import { readerOf } from './registry.js';
import type { FormatEnvironment } from './task-environment.js';

/** A failure should not wait for more of a file than this to be read. */
const MAX_BYTES_TO_COUNT = 128 * 2 ** 20;

type IsWanted = (row: unknown, index: number) => boolean;

/**
 * The file, and the line or row in it, of the row that a scan of a split gave at this index. It reads the split again,
 * so that jobs that succeed pay nothing for it.
 */
export async function placeOfRow(
  split: InputSplit,
  scan: Scan | undefined,
  index: number,
  env: FormatEnvironment,
): Promise<string | undefined> {
  const search = async (slice: FileSlice, how: Scan | undefined, isWanted: IsWanted) => {
    let passed = 0;
    for await (const rows of readSplit({ ...split, slices: [slice] }, { ...env, warn: () => {} }, how)) {
      for (const row of rows) {
        if (isWanted(row, passed)) return { passed, found: { row } };
        passed++;
      }
    }
    return { passed };
  };
  const unfiltered = scan && { fields: scan.fields };
  /** Rows may be equal in the fields that are read. The reader leaves out none that equals this one, so it counts those. */
  const amongAll = async (slice: FileSlice, given: number, culprit: unknown): Promise<number> => {
    let equals = 0;
    await search(slice, scan, (row, at) => {
      if (keysEqual(row, culprit)) equals++;
      return at === given;
    });
    return (await search(slice, unfiltered, (row) => keysEqual(row, culprit) && --equals === 0)).passed;
  };
  let left = index;
  for (const slice of split.slices) {
    let { passed, found } = await search(slice, scan, (_, at) => at === left);
    left -= passed;
    if (!found) continue;
    const { file, start } = slice;
    if (readerOf(split.format.kind).givesPaths) return file.path;
    // The reader has left out rows that a filter would drop, and they count too.
    if (scan?.condition) passed = await amongAll(slice, passed, found.row);
    const { kind, lineSep, skipLines = 0 } = split.format as { kind: string; lineSep?: string; skipLines?: number };
    const unit = kind === 'text' && lineSep === undefined ? 'line' : 'row';
    if (start > MAX_BYTES_TO_COUNT) return `${file.path}, ${unit} ${passed + 1} counting from byte ${start}`;
    const before = start > 0 ? (await search({ file, start: 0, end: start }, unfiltered, () => false)).passed : 0;
    return `${file.path}, ${unit} ${before + passed + 1 + (unit === 'line' ? skipLines : 0)}`;
  }
  return undefined;
}
