import { concurrently } from '../../concurrently.js';
import type { QuoteScan } from '../../formats/csv/quote-scan.js';
import type { CsvSettings, FileSlice, InputFile, InputFormat } from '../../protocol/files.js';
import type { FileEnvironment } from './environment.js';

/** Up to this much, scanning in the driver is quicker than a round of tasks. */
const DRIVER_SCAN_BYTES = 4 * 2 ** 20;

type Partitions = readonly (readonly FileSlice[])[];

const isCut = ({ file, start, end }: FileSlice) => start > 0 || end < file.size;

/** Settles what a cut at an arbitrary byte leaves open. Whole files need nothing. */
export async function refineSlices(
  partitions: Partitions,
  format: InputFormat,
  env: FileEnvironment,
): Promise<Partitions> {
  if (!partitions.some((slices) => slices.some(isCut))) return partitions;
  if (format.kind === 'csv' && format.quote !== false) return markQuotedStarts(partitions, format, env);
  return format.kind === 'parquet' ? dropSlicesWithoutRows(partitions, env) : partitions;
}

/** No line can tell by itself whether it is inside a quoted field. Only all the quotes before it can. */
async function markQuotedStarts(
  partitions: Partitions,
  settings: CsvSettings,
  env: FileEnvironment,
): Promise<Partitions> {
  const scanned = partitions.flat().filter(({ file, end }) => end < file.size);
  const bytes = scanned.reduce((sum, { start, end }) => sum + end - start, 0);
  const { scanQuotes } = await import('../../formats/csv/quote-scan.js');
  const scans =
    bytes <= DRIVER_SCAN_BYTES
      ? await concurrently(scanned, (slice) =>
          scanQuotes({ ...slice, file: original(slice.file) }, settings, env.store),
        )
      : ((await env.runProbes(scanned.map((slice) => ({ kind: 'quotes', settings, slice })))) as QuoteScan[]);
  let next = 0;
  let inQuotes = false;
  return partitions.map((slices) =>
    slices.map((slice) => {
      const marked = inQuotes ? { ...slice, startsInQuotes: true } : slice;
      inQuotes = slice.end < slice.file.size && scans[next++][inQuotes ? 1 : 0];
      return marked;
    }),
  );
}

/** A Parquet file cannot be cut finer than its row groups. */
async function dropSlicesWithoutRows(partitions: Partitions, env: FileEnvironment): Promise<Partitions> {
  const { openParquet } = await import('../../formats/parquet/parquet-file.js');
  const slicesOf = new Map<InputFile, FileSlice[]>();
  for (const slice of partitions.flat().filter(isCut))
    slicesOf.set(slice.file, [...(slicesOf.get(slice.file) ?? []), slice]);
  const idle = await concurrently([...slicesOf], async ([file, slices]) => {
    const { groupsOf } = await openParquet(original(file), false, env);
    const without = slices.filter((slice) => groupsOf(slice).length === 0);
    return without.length === slices.length ? without.slice(1) : without;
  });
  const dropped = new Set(idle.flat());
  return partitions
    .map((slices) => slices.filter((slice) => !dropped.has(slice)))
    .filter((slices) => slices.length > 0);
}

/** The driver has no need of a local file's uploaded copy. */
function original({ stagedAt: _, ...file }: InputFile): InputFile {
  return file;
}
