import type { FileContent } from '../file-content.js';
import type { Charset } from './charset.js';
import { LineBreaks } from './line-breaks.js';

/** Whole lines with their breaks, and where in the file they start. */
export interface LineBlock {
  readonly bytes: Buffer;
  readonly offset: number;
}

export interface LineRange {
  /** Where the file's first line starts: after a byte-order mark, or a header. */
  readonly origin: number;
  readonly start: number;
  readonly end: number;
  /** Asked after each block past the end: does the caller's last record need more lines? */
  readonly wantsMore?: () => boolean;
}

export interface LineLimit {
  readonly bytes: number;
  exceeded(offset: number): Promise<Error>;
}

/** The lines that begin in a range, so that ranges which tile a file give each of its lines once. */
export async function* lineBlocks(
  content: FileContent,
  charset: Charset,
  range: LineRange,
  limit: LineLimit,
): AsyncGenerator<LineBlock> {
  const width = charset.unitBytes;
  const aligned = (position: number) => Math.max(range.origin, Math.ceil(position / width) * width);
  const [start, end] = [aligned(range.start), aligned(range.end)];
  if (start >= end) return;
  const breaks = new LineBreaks(charset);
  // Only the unit before the start can tell whether a line begins there.
  let seeking = start > range.origin;
  let offset = seeking ? start - width : start;
  /** The start of a line that has not ended: `held`, which has been searched, and then `tail`. */
  let held: Buffer[] = [];
  let heldBytes = 0;
  let tail: Buffer = Buffer.alloc(0);

  for await (const chunk of content.from(offset, end)) {
    tail = tail.length === 0 ? chunk : Buffer.concat([tail, chunk]);
    if (seeking) {
      const first = breaks.next(tail, 0);
      const skipped = first < 0 ? searchedBytes(tail, width) : first;
      seeking = first < 0;
      offset += skipped;
      tail = tail.subarray(skipped);
      if (offset >= end) return;
      if (seeking) continue;
    }
    if (heldBytes + tail.length > limit.bytes && lineLength(breaks, tail) + heldBytes > limit.bytes + 2 * width) {
      throw await limit.exceeded(offset);
    }
    for (let last = breaks.last(tail); last > 0; ) {
      const toEnd = end - offset - heldBytes;
      const cut = offset < end && toEnd < last ? breaks.next(tail, Math.max(0, toEnd - width)) : last;
      const bytes = heldBytes === 0 ? tail.subarray(0, cut) : Buffer.concat([...held, tail.subarray(0, cut)]);
      held = [];
      heldBytes = 0;
      yield { bytes, offset };
      offset += bytes.length;
      if (offset >= end && !range.wantsMore?.()) return;
      tail = tail.subarray(cut);
      last -= cut;
    }
    if (tail.length > 4096) {
      const searched = searchedBytes(tail, width);
      held.push(tail.subarray(0, searched));
      heldBytes += searched;
      tail = tail.subarray(searched);
    }
  }
  if (!seeking && heldBytes + tail.length > 0) yield { bytes: Buffer.concat([...held, tail]), offset };
}

/** All but the last whole unit, which may be a CR. */
function searchedBytes(bytes: Buffer, width: number): number {
  return Math.max(0, bytes.length - (bytes.length % width) - width);
}

function lineLength(breaks: LineBreaks, bytes: Buffer): number {
  const end = breaks.next(bytes, 0);
  return end < 0 ? bytes.length : end;
}
