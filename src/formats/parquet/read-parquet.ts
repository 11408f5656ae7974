import type { ColumnMetaData, RowGroup } from 'hyparquet';
import type { FileSlice, Settings } from '../../protocol/files.js';
import { ColumnRows } from '../column-rows.js';
import type { OpenSlice } from '../format.js';
import { readAhead } from '../read-ahead.js';
import { Screen } from '../screen.js';
import { everyRow, type Selection } from '../selection.js';
import { type ColumnRange, dropsAll, type RangeOf } from '../skipping.js';
import type { FormatEnvironment } from '../task-environment.js';
import type { ColumnReader } from './assemble.js';
import { chooseColumns } from './choose-columns.js';
import { columnPages } from './column-pages.js';
import { loadDecompressor } from './decompress.js';
import { fetchChunks } from './fetch-chunks.js';
import { loadLibrary } from './library.js';
import { chunkRange, openParquet, type ParquetFile, unreadable } from './parquet-file.js';
import type { ParquetSettings } from './settings.js';

const MAX_BATCH_ROWS = 4096;
/** With no column to read, as for a count. */
const MAX_BARE_ROWS = 65_536;
const BATCH_BYTES = 256 * 1024;
const ABSENT: ColumnRange = { others: [undefined] };

type Environment = Pick<FormatEnvironment, 'store' | 'memoryMb' | 'warn'>;

type ScanSettings = ParquetSettings & Pick<Settings, 'scan' | 'skipped'>;

export function openingColumns(settings: ScanSettings, env: Environment): OpenSlice<ColumnRows> {
  async function* batchesOf(file: ParquetFile, slice: FileSlice) {
    try {
      yield* readSlice(file, slice, settings, env);
    } catch (error) {
      throw unreadable(file.path, error);
    }
  }
  const wantsAll = settings.columns === undefined && settings.scan?.fields === undefined;
  return async (slice) => batchesOf(await openParquet(slice.file, wantsAll, env), slice);
}

export function openingParquet(settings: ParquetSettings, env: Environment): OpenSlice {
  async function* rowsOf(batches: AsyncIterable<ColumnRows>) {
    for await (const batch of batches) yield batch.rows();
  }
  const open = openingColumns(settings, env);
  return async (slice) => rowsOf(await open(slice));
}

export async function survey(slice: FileSlice, settings: ScanSettings, env: Omit<Environment, 'warn'>): Promise<void> {
  await planSlice(await openParquet(slice.file, false, env), slice, settings, () => {});
}

/** The row groups and the columns that are to be read. */
async function planSlice(file: ParquetFile, slice: FileSlice, settings: ScanSettings, warn: Environment['warn']) {
  const groups = file.groupsOf(slice);
  if (groups.length === 0) return { groups, columns: [], rangesIn: () => () => undefined };
  const available = chooseColumns(file, slice.file, { path: file.path, settings, library: await loadLibrary(), warn });
  const { fields, condition } = settings.scan ?? {};
  const rangesIn =
    (group: RowGroup): RangeOf =>
    (name) =>
      available.has(name) ? available.get(name)?.rangeIn(group) : ABSENT;
  const wanted = groups.filter((group) => !condition || !dropsAll(condition, rangesIn(group)));
  if (settings.skipped) {
    settings.skipped.groups += groups.length;
    settings.skipped.skippedGroups += groups.length - wanted.length;
  }
  return {
    groups: wanted,
    columns: [...available.values()].filter(({ name }) => fields?.includes(name) ?? true),
    rangesIn,
  };
}

async function* readSlice(file: ParquetFile, slice: FileSlice, settings: ScanSettings, env: Environment) {
  const { groups, columns, rangesIn } = await planSlice(file, slice, settings, env.warn.bind(env));
  if (groups.length === 0) return;
  if (file.unstoredIndex && !settings.columns) {
    env.warn({
      key: 'pandas index',
      text:
        `The rows of ${file.path} lack the index ${file.unstoredIndex}, which pandas did not store as a column. ` +
        'To keep it, write the file with to_parquet(index=True).',
    });
  }
  const readers = columns.map((column) => column.open(true));
  const cursors = readers.flatMap((reader) => reader.cursors);
  const layout = {
    names: columns.map(({ name }) => name),
    holdsTimes: readers.map(({ holdsTimes }) => holdsTimes === true),
  };
  const screen = settings.scan?.condition && new Screen(settings.scan.condition);
  const mostRows = readers.length === 0 ? MAX_BARE_ROWS : MAX_BATCH_ROWS;
  const chunksOf = (group: RowGroup) => cursors.map(({ leaf }) => group.columns[leaf.index]);
  const fetch = (group: RowGroup) => fetchChunks(file, chunksOf(group).map(chunkRange), (env.memoryMb / 16) * 2 ** 20);

  for await (const [group, bytes] of readAhead(groups, 2, fetch)) {
    let groupBytes = 0;
    for (const [index, chunk] of chunksOf(group).entries()) {
      const { codec, num_values, total_uncompressed_size } = chunk.meta_data as ColumnMetaData;
      const cursor = cursors[index];
      cursor.start(columnPages(bytes[index], cursor.leaf, Number(num_values), await loadDecompressor(codec)));
      groupBytes += Number(total_uncompressed_size);
    }
    screen?.prepare(rangesIn(group));
    const groupRows = Number(group.num_rows);
    const batchRows = Math.max(1, Math.min(mostRows, Math.floor((BATCH_BYTES * groupRows) / (groupBytes || 1))));
    for (let done = 0; done < groupRows; done += batchRows) {
      const count = Math.min(batchRows, groupRows - done);
      const kept = await loadBatch(count, readers, layout.names, screen);
      if (kept.length === 0) continue;
      const values = readers.map((reader) => reader.values(count, kept));
      yield new ColumnRows(layout, values, kept.length);
    }
  }
}

/** Gives the rows that may pass. The tested columns come first, and each is decoded only for the rows still left. */
async function loadBatch(
  rows: number,
  readers: readonly ColumnReader[],
  names: readonly string[],
  screen: Screen | undefined,
): Promise<Selection> {
  const unloaded = new Set(readers.flatMap(({ cursors }) => cursors));
  let kept = everyRow(0, rows);
  for (const test of screen?.nextTests() ?? []) {
    const cursor = readers[names.indexOf(test.field)]?.screened;
    if (!screen || !cursor) continue;
    unloaded.delete(cursor);
    await cursor.load(rows, kept);
    kept = cursor.passing(test, kept, screen.roomFor(rows));
  }
  screen?.noteKept(kept.length, rows);
  for (const cursor of unloaded) await cursor.load(rows, kept);
  return kept;
}
