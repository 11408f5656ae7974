import { InputError } from '../../errors.js';
import type { InputFile } from '../../protocol/files.js';
import type { Partitions, PlanEnvironment, Planner } from '../format.js';
import { isCut } from '../stored-file.js';
import { folderField } from './choose-columns.js';
import type { Footer } from './footer-scan.js';
import { holds } from './parquet-file.js';
import type { ParquetSettings } from './settings.js';
import { Tables } from './tables/tables.js';
import { type Field, mergeFields } from './value-type.js';

/** The driver reads this many footers itself. Past that, each task reads as many. */
const FOOTERS_A_TASK = 250;

export function parquetPlanner(settings: ParquetSettings, env: PlanEnvironment): Planner<ParquetSettings> {
  const tables = new Tables(env);
  return {
    tableAt: (address) => tables.filesOf(address),
    sift: (listing) => tables.sift(listing),
    async refine(partitions) {
      const slices = partitions.flat();
      const files = [...new Set(slices.map(({ file }) => file))];
      // A table's log has its columns, and a lone file agrees with itself.
      const needed = slices.filter((slice) => isCut(slice) || (files.length > 1 && !slice.file.table));
      const footers = await readFooters([...new Set(needed.map(({ file }) => file))], env);
      const fieldsOf = (file: InputFile) => (file.table ? tables.schemas.get(file.table) : footers.get(file)?.fields);
      const withRows = files.filter((file) => footers.get(file)?.middles.length !== 0);
      const schema = commonSchema(withRows, fieldsOf, settings, env);
      return {
        partitions: dropSlicesWithoutRows(partitions, footers),
        trustedFolders: trustedFolders(files, footers, settings),
        agreed: { ...(schema && { schema }), ...(tables.schemas.size > 0 && { tables: [...tables.schemas].sort() }) },
      };
    },
  };
}

async function readFooters(files: readonly InputFile[], env: PlanEnvironment): Promise<Map<InputFile, Footer>> {
  const groups = Array.from({ length: Math.ceil(files.length / FOOTERS_A_TASK) }, (_, index) =>
    files
      .slice(index * FOOTERS_A_TASK, (index + 1) * FOOTERS_A_TASK)
      .map((file) => ({ file, start: 0, end: file.size })),
  );
  const footers = (await env.scan(groups, groups.length > 1 ? 'tasks' : 'driver')) as Footer[];
  return new Map(files.map((file, index) => [file, footers[index]]));
}

/** One type for each column that any file has, or nothing if the files already agree. */
function commonSchema(
  files: readonly InputFile[],
  fieldsOf: (file: InputFile) => readonly Field[] | undefined,
  { columns }: ParquetSettings,
  env: PlanEnvironment,
): Field[] | undefined {
  const schemas = new Map<string, { path: string; stored: readonly Field[]; inFolders: readonly Field[] }>();
  for (const file of files) {
    const stored = fieldsOf(file) ?? [];
    const inFolders = (file.columns ?? []).filter(({ name }) => !stored.some((field) => field.name === name));
    const schema = { stored, inFolders: inFolders.map(folderField) };
    const key = JSON.stringify(schema);
    if (!schemas.has(key)) schemas.set(key, { ...schema, path: file.path });
  }
  if (schemas.size < 2) return undefined;
  const clashes = new Map<string, string>();
  let merged: Field[] = [];
  for (const part of ['stored', 'inFolders'] as const) {
    for (const schema of schemas.values()) {
      const chosen = schema[part].filter(({ name }) => columns?.includes(name) ?? true);
      merged = mergeFields(merged, chosen, (column, one, other, given) => {
        const outcome = given.kind === 'string' ? 'All its values are read as strings' : 'Its values keep their types';
        if (clashes.has(column) && given.kind === 'string') return;
        clashes.set(
          column,
          `The column ${JSON.stringify(column)} is of the type ${other.kind} in ${schema.path}, but ${one.kind} in ` +
            `files that are read with it. ${outcome}. To choose otherwise, read those files apart.`,
        );
      });
    }
  }
  for (const message of clashes.values()) env.warn(message);
  const absent = columns?.find((name) => !merged.some((field) => field.name === name));
  if (absent === undefined) return merged;
  const names = new Set(
    [...schemas.values()].flatMap(({ stored, inFolders }) => [...stored, ...inFolders].map(({ name }) => name)),
  );
  throw new InputError(
    `${files[0].path} has no column ${JSON.stringify(absent)}, which the columns option names, nor has any file that ` +
      `is read with it. They have ${[...names].join(', ')}.`,
  );
}

/** The folders' columns that no file stores too, and that rows get just as the folders have them. */
function trustedFolders(
  files: readonly InputFile[],
  footers: ReadonlyMap<InputFile, Footer>,
  { columns }: ParquetSettings,
): string[] {
  if (!files.every((file) => footers.has(file) && !file.table)) return [];
  const stored = new Set([...footers.values()].flatMap(({ fields }) => fields.map(({ name }) => name)));
  const inFolders = new Set(files.flatMap((file) => file.columns?.map(({ name }) => name) ?? []));
  // All the folders of one column have one type, so only a file that stores it could make its values change.
  return [...inFolders].filter((name) => !stored.has(name) && (columns?.includes(name) ?? true));
}

/** A Parquet file cannot be cut finer than its row groups. */
function dropSlicesWithoutRows(partitions: Partitions, footers: ReadonlyMap<InputFile, Footer>): Partitions {
  const kept = partitions.map((slices) =>
    slices.filter((slice) => {
      const middles = footers.get(slice.file)?.middles;
      if (!middles) return true;
      return middles.length === 0 ? slice.start === 0 : middles.some((middle) => holds(slice, middle));
    }),
  );
  return kept.filter((slices) => slices.length > 0);
}
