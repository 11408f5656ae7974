import { crc32 } from 'node:zlib';
import type { PageHeader } from 'hyparquet';
import type { ByteQueue } from '../byte-queue.js';
import type { Decompress } from './decompress.js';
import { type Dictionary, NO_DICTIONARY, readDictionary } from './dictionary.js';
import { HybridRuns, isOneRun, readHybridRuns } from './hybrid-runs.js';
import { type LeafType, type PlainValues, plainValues } from './page-values.js';

export interface Leaf extends LeafType {
  /** Its place among a row group's column chunks. */
  readonly index: number;
  readonly maxDefinition: number;
  readonly maxRepetition: number;
}

export interface CodedValues {
  readonly codes: HybridRuns;
  readonly dictionary: Dictionary;
}

export interface Page {
  readonly values: PlainValues | CodedValues;
  /** Entries, nulls and empty lists included. */
  readonly count: number;
  readonly repetitions: Uint8Array | undefined;
  /** Absent if every entry is a value. */
  readonly definitions: Uint8Array | undefined;
}

/** The data pages of one column chunk that has `entries` in all. */
export async function* columnPages(
  bytes: ByteQueue,
  leaf: Leaf,
  entries: number,
  decompress: Decompress,
): AsyncGenerator<Page> {
  let dictionary = NO_DICTIONARY;
  for (let left = entries; left > 0; ) {
    const header = await takeHeader(bytes, leaf);
    const { compressed_page_size: storedSize, uncompressed_page_size: size, data_page_header_v2: v2 } = header;
    const stored = await bytes.take(storedSize);
    if (stored.length !== storedSize || !(size >= 0)) throw new Error('a page is cut short');
    if (header.crc !== undefined && header.crc >>> 0 !== crc32(stored))
      throw new Error('a page does not match its checksum');
    if (header.dictionary_page_header) {
      dictionary = readDictionary(decompress(stored, size), header.dictionary_page_header.num_values, leaf);
    }
    const data = header.data_page_header ?? v2;
    if (!data) continue;
    const count = data.num_values;
    if (!(count >= 0 && count <= left)) throw new Error('a page has more values than its column');
    left -= count;
    const parts = v2 ? splitV2(stored, size, v2, decompress) : splitV1(decompress(stored, size), leaf, header);
    const repetitions = readLevels(parts.repetitions, leaf.maxRepetition, count);
    const hasNoNulls = isOneRun(parts.definitions, leaf.maxDefinition, count);
    const definitions = hasNoNulls ? undefined : readLevels(parts.definitions, leaf.maxDefinition, count);
    const present = definitions ? countOf(definitions, leaf.maxDefinition) : count;
    const values = data.encoding.endsWith('_DICTIONARY')
      ? { codes: new HybridRuns(parts.values.subarray(1), present === 0 ? 0 : parts.values.readUInt8(0)), dictionary }
      : plainValues(parts.values, data.encoding, present, leaf);
    yield { count, repetitions, definitions: present === count ? undefined : definitions, values };
  }
}

/** A header does not say how long it is, and one with statistics can be long. */
async function takeHeader(bytes: ByteQueue, { library }: Leaf): Promise<PageHeader> {
  for (let wanted = 1024; ; wanted *= 16) {
    const ahead = await bytes.peek(wanted);
    const isAll = ahead.length < wanted;
    const reader = { view: new DataView(ahead.buffer, ahead.byteOffset, ahead.length), offset: 0 };
    try {
      const header = library.parquetHeader(reader);
      if (reader.offset < ahead.length || (isAll && header.compressed_page_size >= 0)) {
        await bytes.take(reader.offset);
        return header;
      }
    } catch (error) {
      if (isAll) throw error;
    }
    if (isAll) throw new Error('a column has fewer values than it says');
  }
}

function splitV1(page: Buffer, { maxRepetition, maxDefinition }: Leaf, { data_page_header: data }: PageHeader) {
  let at = 0;
  const levels = (max: number, encoding: string | undefined) => {
    if (max === 0) return page.subarray(0, 0);
    if (encoding !== 'RLE') throw new Error(`its levels use the encoding ${encoding}`);
    const start = at + 4;
    at = start + page.readUInt32LE(at);
    return page.subarray(start, at);
  };
  const repetitions = levels(maxRepetition, data?.repetition_level_encoding);
  const definitions = levels(maxDefinition, data?.definition_level_encoding);
  return { repetitions, definitions, values: page.subarray(at) };
}

function splitV2(
  stored: Buffer,
  size: number,
  header: NonNullable<PageHeader['data_page_header_v2']>,
  decompress: Decompress,
) {
  const middle = header.repetition_levels_byte_length;
  const end = middle + header.definition_levels_byte_length;
  const values = header.is_compressed === false ? stored.subarray(end) : decompress(stored.subarray(end), size - end);
  return { repetitions: stored.subarray(0, middle), definitions: stored.subarray(middle, end), values };
}

function readLevels(bytes: Buffer, max: number, count: number): Uint8Array | undefined {
  if (max === 0) return undefined;
  const levels = new Uint8Array(count);
  readHybridRuns(bytes, 32 - Math.clz32(max), levels);
  return levels;
}

export function countOf(levels: Uint8Array, level: number, from = 0, to = levels.length): number {
  let count = 0;
  for (let at = from; at < to; at++) if (levels[at] === level) count++;
  return count;
}
