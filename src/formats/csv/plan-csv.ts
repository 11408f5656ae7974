import { concurrently } from '../../concurrently.js';
import { InputError } from '../../errors.js';
import type { FileSlice } from '../../protocol/files.js';
import { FileContent } from '../file-content.js';
import type { Partitions, PlanEnvironment, Planner } from '../format.js';
import { StoredFile, unstaged } from '../stored-file.js';
import { TextFile } from '../text/text-file.js';
import type { QuoteScan } from './quote-scan.js';
import type { CsvSettings } from './settings.js';
import { readStructure } from './structure.js';

/** Up to this much, scanning in the driver is quicker than a round of tasks. */
const DRIVER_SCAN_BYTES = 4 * 2 ** 20;
const FILES_TO_SAMPLE = 8;

export function csvPlanner(settings: CsvSettings, env: PlanEnvironment): Planner<CsvSettings> {
  return {
    async refine(partitions) {
      const agreed = await agreeOn(
        partitions.flat().filter(({ start }) => start === 0),
        settings,
        env,
      );
      // Whether a line goes on from the one before would take a scan of its own.
      if (settings.escapeUnquoted) return { partitions: uncut(partitions), agreed };
      return {
        partitions: settings.quote === false ? partitions : await markQuotedStarts(partitions, agreed, env),
        agreed,
      };
    },
  };
}

/** What some files, spread over the source, show of them all. */
async function agreeOn(
  firsts: readonly FileSlice[],
  settings: CsvSettings,
  { store }: PlanEnvironment,
): Promise<Partial<CsvSettings>> {
  const { header = true, delimiter, types = [] } = settings;
  if (firsts.length < 2 || (header === true ? types.length === 0 : delimiter !== undefined)) return {};
  const places = Array.from({ length: FILES_TO_SAMPLE }, (_, at) =>
    Math.round((at * (firsts.length - 1)) / (FILES_TO_SAMPLE - 1)),
  );
  const env = { store, warn: () => {} };
  const sampled = await concurrently([...new Set(places)], async (place) => {
    try {
      const content = await FileContent.open(new StoredFile(unstaged(firsts[place].file), store));
      // With no header, a file is not to be refused for a doubt that the others settle.
      const lenient = header === true ? settings : { ...settings, delimiter: ',' };
      return [await readStructure(await TextFile.open(content, settings, env), lenient, env)];
    } catch (error) {
      // The task that reads the file says what is wrong with it.
      if (error instanceof InputError) return [];
      throw error;
    }
  });
  const structures = sampled.flat().filter(({ names, sample }) => (header === true ? names : sample.length > 0));
  if (header === true) {
    const has = (name: string) => structures.map(({ names }) => names?.includes(name));
    const addedColumns = types
      .map(([name]) => name)
      .filter((name) => has(name).includes(true) && has(name).includes(false));
    return addedColumns.length > 0 ? { addedColumns } : {};
  }
  const [first = [], ...others] = structures.map((structure) => structure.evenDelimiters());
  const common = first.filter((sign) => others.every((signs) => signs.includes(sign)));
  return common.length === 1 ? { likelyDelimiter: common[0] } : {};
}

function uncut(partitions: Partitions): Partitions {
  return partitions
    .map((slices) => slices.filter(({ start }) => start === 0).map(({ file }) => ({ file, start: 0, end: file.size })))
    .filter((slices) => slices.length > 0);
}

/** No line can tell by itself whether it is inside a quoted field. Only all the quotes before it can. */
async function markQuotedStarts(partitions: Partitions, agreed: object, env: PlanEnvironment): Promise<Partitions> {
  const scanned = partitions.flat().filter(({ file, end }) => end < file.size);
  const bytes = scanned.reduce((sum, { start, end }) => sum + end - start, 0);
  const groups = scanned.map((slice) => [slice]);
  const scans = (await env.scan(groups, bytes <= DRIVER_SCAN_BYTES ? 'driver' : 'tasks', agreed)) as QuoteScan[];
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
