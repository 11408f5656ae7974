import type { ColumnMetaData, RowGroup } from 'hyparquet';
import type { FileSlice } from '../../protocol/files.js';
import type { OpenSlice } from '../format.js';
import { readAhead } from '../read-ahead.js';
import { recordOfColumns } from '../row-maker.js';
import type { FormatEnvironment } from '../task-environment.js';
import { chooseColumns } from './choose-columns.js';
import { columnPages } from './column-pages.js';
import { loadDecompressor } from './decompress.js';
import { fetchChunks } from './fetch-chunks.js';
import { loadLibrary } from './library.js';
import { chunkRange, openParquet, type ParquetFile, unreadable } from './parquet-file.js';
import type { ParquetSettings } from './settings.js';

const MAX_BATCH_ROWS = 1024;
const BATCH_BYTES = 256 * 1024;

type Environment = Pick<FormatEnvironment, 'store' | 'memoryMb' | 'warn'>;

export function openingParquet(settings: ParquetSettings, env: Environment): OpenSlice {
  async function* batchesOf(file: ParquetFile, slice: FileSlice) {
    try {
      yield* readSlice(file, slice, settings, env);
    } catch (error) {
      throw unreadable(file.path, error);
    }
  }
  return async (slice) => batchesOf(await openParquet(slice.file, settings.columns === undefined, env), slice);
}

async function* readSlice(file: ParquetFile, slice: FileSlice, settings: ParquetSettings, env: Environment) {
  const groups = file.groupsOf(slice);
  if (groups.length === 0) return;
  const context = { path: file.path, settings, library: await loadLibrary(), warn: env.warn.bind(env) };
  const columns = chooseColumns(file, slice.file, context);
  if (file.unstoredIndex && !settings.columns) {
    env.warn({
      key: 'pandas index',
      text:
        `The rows of ${file.path} lack the index ${file.unstoredIndex}, which pandas did not store as a column. ` +
        'To keep it, write the file with to_parquet(index=True).',
    });
  }
  const readers = [...columns.values()];
  const cursors = readers.flatMap((reader) => reader.cursors);
  const make = recordOfColumns([...columns.keys()]);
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
    const groupRows = Number(group.num_rows);
    const batchRows = Math.max(1, Math.min(MAX_BATCH_ROWS, Math.floor((BATCH_BYTES * groupRows) / (groupBytes || 1))));
    for (let done = 0; done < groupRows; done += batchRows) {
      const count = Math.min(batchRows, groupRows - done);
      for (const cursor of cursors) await cursor.load(count);
      const values = readers.map((reader) => reader.values(count));
      yield rowsOf(make, values, count);
    }
  }
}

function rowsOf(make: (columns: unknown[][], at: number) => unknown, columns: unknown[][], count: number): unknown[] {
  const rows = new Array<unknown>(count);
  for (let at = 0; at < count; at++) rows[at] = make(columns, at);
  return rows;
}
