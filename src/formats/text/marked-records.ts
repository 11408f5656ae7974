import { InputError } from '../../errors.js';
import { UTF8 } from './charset.js';
import type { TextFile } from './text-file.js';

/**
 * The records that end in a marker, for one of the ranges that tile a file.
 *
 * A marker may overlap itself, so that in `a|||b` only a reader who comes from the start knows which bars are the `||`.
 * But a match that no earlier one overlaps is sure. Each range therefore runs from the first sure match that ends in or
 * after it to the next range's.
 */
export async function* markedRecords(
  file: TextFile,
  marker: string,
  start: number,
  end: number,
): AsyncGenerator<string[]> {
  const { charset, origin, content } = file;
  // In a legacy encoding the marker's bytes may be the tail of another character, so the first range takes all.
  const isUnicode = charset === UTF8 || charset.unitBytes > 1;
  if (start >= end || (!isUnicode && start > 0)) return;
  const from = start === 0 ? origin : await boundary(file, marker, start);
  const to = end >= content.stored.size || !isUnicode ? Infinity : await boundary(file, marker, end);
  if (from >= to) return;
  let open = '';
  /** The end of the open record, where a marker may have begun. Searching all of it again would take quadratic time. */
  let tail = '';
  for await (const text of file.pieces(from, to)) {
    if (file.charset !== charset && (start > 0 || to < Infinity)) {
      throw new InputError(`${file.path} turns out not to be UTF-8. Name its encoding with the encoding option.`);
    }
    const records = (tail + text).split(marker);
    const rest = records.pop() ?? '';
    if (records.length > 0) [records[0], open] = [open + records[0], ''];
    const kept = Math.max(0, rest.length - marker.length + 1);
    open += rest.slice(0, kept);
    tail = rest.slice(kept);
    if (Math.max(open.length, records[0]?.length ?? 0) > file.maxRecordBytes) throw tooLong(file);
    yield records;
  }
  if (open + tail !== '') yield [open + tail];
}

/** The end of the first sure match that ends at or after a position. */
async function boundary(file: TextFile, marker: string, position: number): Promise<number> {
  const { charset, origin } = file;
  const sought = charset.encode(marker);
  const { unitBytes } = charset;
  let offset = Math.max(origin, position - 2 * sought.length);
  let bytes: Buffer = Buffer.alloc(0);
  let previous = Number.NEGATIVE_INFINITY;
  for await (const chunk of file.content.from(offset, position)) {
    bytes = Buffer.concat([bytes, chunk]);
    for (let at = bytes.indexOf(sought); at >= 0; at = bytes.indexOf(sought, at + 1)) {
      const match = offset + at;
      if ((match - origin) % unitBytes !== 0) continue;
      if (match - previous >= sought.length && match + sought.length >= position) return match + sought.length;
      previous = match;
    }
    const searched = Math.max(0, bytes.length - sought.length + 1);
    offset += searched;
    bytes = bytes.subarray(searched);
    // No character is over four bytes long.
    if (offset - Math.max(position, previous) > 4 * file.maxRecordBytes) throw tooLong(file);
  }
  return Number.POSITIVE_INFINITY;
}

function tooLong({ path, maxRecordBytes }: TextFile): InputError {
  return new InputError(
    `${path}: a record is longer than ${maxRecordBytes / 2 ** 20} MB. Check the lineSep option. If the record is ` +
      'meant to be so long, raise the maxRecordMb option.',
  );
}
