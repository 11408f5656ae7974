import { concurrently } from '../concurrently.js';
import { InputError } from '../errors.js';
import { NO_CLASSES } from '../protocol/class-resolver.js';
import type { FileProbe, FileSlice, InputFile, InputSplit, Scanned, Settings } from '../protocol/files.js';
import { nothingSkipped, type Skipped } from '../protocol/files.js';
import type { Scan } from '../protocol/plan.js';
import { ColumnRows } from './column-rows.js';
import { folderValue } from './folder-columns.js';
import { readAhead } from './read-ahead.js';
import { readerOf } from './registry.js';
import { dropsAll, rangeOfValue } from './skipping.js';
import type { FormatEnvironment } from './task-environment.js';

/** Small files cost a round trip each, so that many are opened at once. */
const FILES_AHEAD = 16;
/** Fewer, since each is being read and not just opened. */
const VERIFIED_AT_ONCE = 2;

/** A loop that builds wider records than this would be too large to be quick. */
const MAX_COLUMNS_IN_A_LOOP = 200;

/** The rows of one partition, in batches. */
export async function* readSplit(split: InputSplit, env: FormatEnvironment, scan?: Scan): AsyncIterable<unknown[]> {
  for await (const batch of scanSplit(split, env, scan)) yield batch instanceof ColumnRows ? batch.rows() : batch;
}

/** The same, but rows that are stored in columns may stay in them. */
export async function* scanSplit(
  split: InputSplit,
  env: FormatEnvironment,
  scan?: Scan,
  skipped = nothingSkipped(),
): AsyncIterable<unknown[] | ColumnRows> {
  const reader = readerOf(split.format.kind);
  const slices = slicesToOpen(split, scan, skipped);
  const ahead = reader.filesAhead?.(slices) ?? FILES_AHEAD;
  const open = await reader.read({ ...split, slices, format: { ...split.format, scan, skipped } }, env);
  for await (const [{ file }, batches] of readAhead(slices, ahead, open)) {
    for await (const batch of batches) {
      const isKept = batch instanceof ColumnRows && !split.withPath && batch.columns.length <= MAX_COLUMNS_IN_A_LOOP;
      const rows = isKept || !(batch instanceof ColumnRows) ? batch : batch.rows();
      yield split.withPath ? (rows as unknown[]).map((row) => [file.path, row]) : rows;
    }
  }
}

/** What a scan would skip of these files, each taken whole. */
export async function surveySplit(
  split: InputSplit,
  env: Omit<FormatEnvironment, 'classes'>,
  scan: Scan,
): Promise<Skipped> {
  const reader = readerOf(split.format.kind);
  const skipped = nothingSkipped();
  const format = { ...split.format, scan, skipped };
  await concurrently(slicesToOpen(split, scan, skipped), async (slice) => {
    if (reader.survey) return reader.survey(slice, format, env);
    if (!slice.file.columns) return;
    // A reader decides on a file's folders before it gives a row.
    const open = await reader.read({ format, slices: [slice] }, { ...env, classes: NO_CLASSES });
    for await (const _ of await open({ ...slice, end: 0 })) break;
  });
  return skipped;
}

function slicesToOpen(split: InputSplit, scan: Scan | undefined, skipped: Skipped): FileSlice[] {
  return split.slices.filter(({ file, start }) => {
    const isSkipped = isInSkippedFolder(file, split, scan);
    if (start === 0) skipped.files++;
    if (start === 0 && isSkipped) skipped.skippedFiles++;
    return !isSkipped;
  });
}

function isInSkippedFolder({ columns }: InputFile, { trustedFolders }: InputSplit, scan: Scan | undefined): boolean {
  if (!scan?.condition || !columns || !trustedFolders) return false;
  return dropsAll(scan.condition, (field) => {
    const column = trustedFolders.includes(field) ? columns.find(({ name }) => name === field) : undefined;
    return column && rangeOfValue(folderValue(column));
  });
}

export async function runProbe(probe: FileProbe, env: Omit<FormatEnvironment, 'classes'>): Promise<unknown> {
  if (probe.kind === 'join') return (await import('./output/join.js')).join(probe, env);
  const { kind, format, slices } = probe;
  if (kind === 'verify') return concurrently(slices, (slice) => scanned(verify(slice, format, env)), VERIFIED_AT_ONCE);
  return concurrently(slices, (slice) => scanned(readerOf(format.kind).scan?.(slice, format, env)));
}

async function scanned(finding: Promise<unknown> | undefined): Promise<Scanned> {
  try {
    return { found: await finding };
  } catch (error) {
    if (error instanceof InputError) return { fault: error.message };
    throw error;
  }
}

async function verify(slice: FileSlice, format: Settings, env: Omit<FormatEnvironment, 'classes'>): Promise<void> {
  // The tasks that read the rows give the warnings, and know the classes.
  for await (const _ of readSplit({ format, slices: [slice] }, { ...env, classes: NO_CLASSES, warn: () => {} }));
}
