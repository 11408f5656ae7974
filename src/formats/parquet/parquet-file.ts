import type { FileMetaData, RowGroup, SchemaTree } from 'hyparquet';
import { InputError, LambdaRddError } from '../../errors.js';
import type { FileSlice, InputFile } from '../../protocol/files.js';
import { binaryKind } from '../binary-kinds.js';
import { FileContent } from '../file-content.js';
import { StoredFile } from '../stored-file.js';
import type { FormatEnvironment } from '../task-environment.js';
import { type Library, loadLibrary } from './library.js';
import { RAW_STATISTICS } from './statistics.js';

/** A file this small is fetched in one request, unless only some columns are wanted. */
const SMALL_BYTES = 256 * 1024;
const MIN_TAIL_BYTES = 4 * 1024;
const MAX_TAIL_BYTES = 64 * 1024;
/** A parsed footer takes about ten times its bytes. */
const RECENT_FOOTER_BYTES = 256 * 1024;

export interface ParquetFile {
  readonly path: string;
  readonly schema: SchemaTree;
  /** The name, in quotes, of an index that pandas described in the footer, rather than store it. */
  readonly unstoredIndex: string | undefined;
  /** Those that have rows, and the offset of the middle of each. */
  readonly groups: readonly RowGroup[];
  readonly middles: readonly number[];
  /** The row groups that a slice reads: those whose middle is in it. */
  groupsOf(slice: FileSlice): RowGroup[];
  get(start: number, end: number): Promise<Buffer>;
}

export const holds = ({ start, end }: FileSlice, offset: number): boolean => offset >= start && offset < end;

export function chunkRange({ meta_data: meta, file_path }: RowGroup['columns'][number]): {
  start: number;
  end: number;
} {
  if (!meta || file_path) throw new Error('a column is encrypted, or kept in another file');
  // Some writers give 0 for an offset that they do not have.
  const offsets = [meta.dictionary_page_offset, meta.data_page_offset].map(Number).filter((offset) => offset > 0);
  const start = offsets.length === 0 ? 0 : Math.min(...offsets);
  return { start, end: start + Number(meta.total_compressed_size) };
}

export async function openParquet(
  file: InputFile,
  wantsAll: boolean,
  env: Pick<FormatEnvironment, 'store' | 'memoryMb'>,
): Promise<ParquetFile> {
  const stored = new StoredFile(file, env.store);
  const { parquetMetadata, parquetSchema } = await loadLibrary();
  let whole = wantsAll && file.size <= SMALL_BYTES ? await stored.get(0, file.size) : undefined;
  const get = async (start: number, end: number) => whole?.subarray(start, end) ?? stored.get(start, end);
  let size = file.size;
  // Most footers come with this first request.
  let last = await get(
    Math.max(0, size - Math.min(MAX_TAIL_BYTES, Math.max(MIN_TAIL_BYTES, Math.floor(size / 128)))),
    size,
  );
  let tail = last.subarray(-8);
  let isCompressed = false;
  if (tail.toString('latin1', 4) !== 'PAR1') {
    const content = await FileContent.open(stored);
    if (content.compression) {
      whole = await content.whole(env.memoryMb, 2 ** 31);
      [size, last, tail, isCompressed] = [whole.length, whole, whole.subarray(-8), true];
    }
    if (tail.toString('latin1', 4) !== 'PAR1') throw notParquet(file.path, content.head, tail);
  }
  try {
    const footerStart = size - 8 - tail.readUInt32LE(0);
    if (footerStart < 4) throw new Error('its footer is longer than the file');
    const footer =
      size - footerStart <= last.length
        ? last.subarray(footerStart - size)
        : Buffer.concat([await get(footerStart, size - last.length), last]);
    const { metadata, groups, middles } = parsedFooter(footer, footerStart, parquetMetadata);
    return {
      path: file.path,
      schema: parquetSchema(metadata),
      unstoredIndex: unstoredIndexOf(metadata),
      groups,
      middles: isCompressed ? middles.map(() => 0) : middles,
      groupsOf: (slice) => groups.filter((_, index) => holds(slice, isCompressed ? 0 : middles[index])),
      get,
    };
  } catch (error) {
    throw unreadable(file.path, error);
  }
}

interface ParsedFooter extends Pick<ParquetFile, 'groups' | 'middles'> {
  readonly bytes: Buffer;
  readonly start: number;
  readonly metadata: FileMetaData;
}

/** Newest first. Every slice of a file needs its footer, which can take as long to parse as the slice takes to read. */
let recentFooters: readonly ParsedFooter[] = [];

function parsedFooter(bytes: Buffer, start: number, parse: Library['parquetMetadata']): ParsedFooter {
  const known = recentFooters.find((footer) => footer.start === start && footer.bytes.equals(bytes));
  if (known) return known;
  // Statistics are views of these bytes, and must not keep a whole file alive.
  const own = Buffer.from(bytes);
  const metadata: FileMetaData = parse(own, { geoparquet: false, parsers: RAW_STATISTICS });
  const groups = metadata.row_groups.filter(({ num_rows }) => num_rows > 0n);
  const footer = { bytes: own, start, metadata, groups, middles: groups.map((group) => middleOf(group, start)) };
  let room = RECENT_FOOTER_BYTES;
  const fits = (each: ParsedFooter): boolean => {
    room -= Math.max(MIN_TAIL_BYTES, each.bytes.length);
    return room >= 0;
  };
  recentFooters = [footer, ...recentFooters].filter(fits);
  return footer;
}

function unstoredIndexOf({ key_value_metadata: entries = [] }: FileMetaData): string | undefined {
  const pandas = entries.find(({ key }) => key === 'pandas')?.value ?? '';
  return /"index_columns": ?\[\{"kind": ?"range", ?"name": ?("(?:[^"\\]|\\.)*")/.exec(pandas)?.[1];
}

function middleOf({ columns }: RowGroup, footerStart: number): number {
  const ranges = columns.map(chunkRange);
  if (!ranges.every(({ start, end }) => start <= end && end <= footerStart))
    throw new Error('a column lies outside it');
  return ranges.length === 0 ? 0 : (ranges[0].start + ranges[ranges.length - 1].end) / 2;
}

function notParquet(path: string, head: Buffer, tail: Buffer): InputError {
  if (tail.toString('latin1', 4) === 'PARE')
    return new InputError(`${path} is an encrypted Parquet file. Decrypt it first.`);
  if (head.length === 0 || head.toString('latin1', 0, 4) === 'PAR1') {
    return new InputError(`The Parquet file ${path} is cut short: it has no footer. Copy or write it again.`);
  }
  const kind = binaryKind(head, path);
  return new InputError(
    `${path} is not a Parquet file${kind ? `: it is ${kind}` : ''}. If it lies among some, choose them with a glob: '*.parquet'.`,
  );
}

/** Whatever decoding throws, the fault is in the bytes. */
export function unreadable(path: string, error: unknown): LambdaRddError {
  if (error instanceof LambdaRddError) return error;
  const why = error instanceof Error ? error.message : String(error);
  return new InputError(`The Parquet file ${path} is damaged or not supported: ${why}.`, { cause: error });
}
