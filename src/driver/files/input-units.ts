import { crc32 } from 'node:zlib';
import type { Partitions } from '../../formats/format.js';
import { isCut, unstaged } from '../../formats/stored-file.js';
import type { FileSlice, InputFile, InputSplit } from '../../protocol/files.js';

// A unit is what an incremental checkpoint reads again if any of it changes: a file, a part of a large one, or a run of
// tiny ones. Its edges must stay where they are while other files come and go.

/**
 * `even` cuts wherever that evens out the work. `packed units` has the same partitions, with each cut moved to the edge
 * of a unit. `single units` gives each unit a partition of its own.
 */
export type InputLayout = 'even' | 'packed units' | 'single units';

/** This many files are units of their own however small, so that a folder which grows past it keeps them. */
const MAX_SINGLE_FILES = 1024;
const MAX_TINY_BYTES = 256 * 1024;
const FILES_A_RUN = 16;
/** A file is cut once it is this much of a partition. Far from 1 and 2, where files of equal size would sit. */
const MIN_SHARE_CUT = 1.4;

/** Without what differs from run to run, or with the other files. */
export const identityOfSplit = ({ source: _, trustedFolders: __, slices, ...rest }: InputSplit): unknown => [
  rest,
  slices.map((slice) => ({ ...slice, file: unstaged(slice.file) })),
];

export class InputUnits {
  /** The files that are in one unit with the file before them. */
  readonly #followers = new Set<string>();
  readonly #bytes: number;

  constructor(files: readonly InputFile[]) {
    this.#bytes = files.reduce((sum, { size }) => sum + size, 0);
    for (let index = MAX_SINGLE_FILES; index < files.length; index++) {
      const { path, size } = files[index];
      const areTiny = Math.max(size, files[index - 1].size) <= MAX_TINY_BYTES;
      if (areTiny && crc32(path) % FILES_A_RUN !== 0) this.#followers.add(path);
    }
  }

  /** The units of one partition. */
  of(slices: readonly FileSlice[]): FileSlice[][] {
    const units: FileSlice[][] = [];
    for (const slice of slices) {
      if (units.length > 0 && this.#follows(slice)) units[units.length - 1].push(slice);
      else units.push([slice]);
    }
    return units;
  }

  arrange(even: Partitions, layout: InputLayout): Partitions {
    if (layout === 'even') return even;
    const packed = this.#pack(even);
    if (layout === 'packed units') return packed;
    const single = packed.flatMap((slices) => this.of(slices));
    while (single.length < even.length) single.push([]);
    return single;
  }

  #follows(slice: FileSlice): boolean {
    return !isCut(slice) && this.#followers.has(slice.file.path);
  }

  /** Each unit goes to the partition that had its middle. */
  #pack(even: Partitions): FileSlice[][] {
    const packed = even.map((): FileSlice[] => []);
    let last = 0;
    for (const [partition, slices] of even.entries()) {
      for (const slice of slices) {
        for (const cell of isCut(slice) ? this.#cellsIn(slice, this.#bytes / even.length) : [slice]) {
          if (!this.#follows(cell)) last = partition;
          packed[last].push(cell);
        }
      }
    }
    return packed;
  }

  /** A file is halved and halved again, so its cuts move only when partitions have become twice as large or small. */
  #cellsIn({ file, start, end }: FileSlice, shareBytes: number): FileSlice[] {
    const shares = file.size / shareBytes;
    const count = shares > MIN_SHARE_CUT ? 2 ** Math.ceil(Math.log2(shares * MIN_SHARE_CUT)) : 1;
    const edge = (index: number): number => Math.floor((index / count) * file.size);
    const firstPast = (byte: number): number => Math.ceil((byte / file.size) * count - 0.5);
    const cells: FileSlice[] = [];
    for (let index = firstPast(start); index < firstPast(end); index++)
      if (edge(index + 1) > edge(index)) cells.push({ file, start: edge(Math.max(0, index)), end: edge(index + 1) });
    return cells;
  }
}
