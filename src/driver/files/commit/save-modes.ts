import { posix } from 'node:path';
import { OutputError } from '../../../errors.js';
import { columnsOfPath, parseFolderName } from '../../../formats/folder-columns.js';
import { formatNamedBy } from '../../../formats/registry.js';
import type { FolderValueType } from '../../../protocol/files.js';
import { markerText, recordedTypes } from '../marker.js';
import { isHidden, SUCCESS } from '../output-names.js';
import type { NewFile } from './changes.js';
import { type Entry, isBelow, type OutputFolder } from './output-folder.js';

export type SaveMode = 'create' | 'overwrite' | 'partitions' | 'append';

export interface NewData {
  readonly mode: SaveMode;
  /** The format. */
  readonly kind: string;
  readonly files: readonly NewFile[];
  /** A column has no type if it held only nulls. */
  readonly partitionBy: readonly (readonly [string, FolderValueType | undefined])[];
}

export interface Outcome {
  readonly replaced: readonly Entry[];
  /** For the new `_SUCCESS`. */
  readonly marker: string;
}

const TABLE_LOG = /^(_delta_log|\.hoodie)(\/|$)|^metadata\/[^/]*\.metadata\.json$/;

/** What a save would do to the folder's content. Throws if the two do not go together. */
export async function outcomeOf(
  folder: OutputFolder,
  data: NewData,
  content: readonly Entry[],
  marker: string | undefined,
): Promise<Outcome> {
  const { mode } = data;
  if (mode === 'create') refuseData(folder, data, content);
  if (mode === 'create' || mode === 'overwrite') {
    const replaced = mode === 'create' ? [] : content.filter(({ name }) => name !== SUCCESS);
    return { replaced, marker: markerOf(folder, data, [], undefined) };
  }
  const old = await folder.dataFiles(content);
  checkFit(folder, data, old, content);
  const folders = mode === 'append' ? new Set<string>() : foldersWrittenTo(data.files, old);
  const kept = old.filter((name) => !isBelow(name, folders));
  return { replaced: folder.entriesOf(folders, content), marker: markerOf(folder, data, kept, marker) };
}

function refuseData({ address }: OutputFolder, { partitionBy }: NewData, content: readonly Entry[]): void {
  const found = content.find(({ name }) => name === SUCCESS || !isHidden(name));
  if (!found) return;
  const partitions = "{ overwrite: 'partitions' } to replace only the column=value folders that this save writes, ";
  const hasFolders = content.some(({ name }) => parseFolderName(name.split('/')[0]));
  throw new OutputError(
    `${address} already exists and holds data (${found.name}). Choose another path, or pass { append: true } to add ` +
      `to it, ${partitionBy.length > 0 ? partitions : ''}or { overwrite: true }, which deletes all that it holds` +
      `${hasFolders ? ', the other column=value folders too' : ''}.`,
  );
}

const columnsOf = (file: string) => columnsOfPath(file.split('/'));

/** Spark, DuckDB and pyarrow refuse or misread a folder of mixed layouts or formats. */
function checkFit(folder: OutputFolder, data: NewData, old: readonly string[], content: readonly Entry[]): void {
  const refusal = (why: string) => new OutputError(`This save cannot add to ${folder.address}: ${why}`);
  if ([...old, ...content.map(({ name }) => name)].some((name) => TABLE_LOG.test(name))) {
    throw refusal(
      "it is a Delta, Hudi or Iceberg table, whose log would not list the files. Use the table's own writer.",
    );
  }
  const wanted = JSON.stringify(data.partitionBy.map(([column]) => column));
  for (const name of old) {
    const layout = JSON.stringify(columnsOf(name).map((column) => column.name));
    if (layout !== wanted) {
      const advice = layout === '[]' ? 'Leave out partitionBy' : `Pass { partitionBy: ${layout} }`;
      throw refusal(`its file ${name} lies in other column=value folders. ${advice}, or choose another path.`);
    }
    if ((formatNamedBy(posix.basename(name)) ?? data.kind) !== data.kind) {
      throw refusal(`its file ${name} has another format. Save in that format, or choose another path.`);
    }
  }
}

/** By value, since other writers spell some values in other ways. */
function foldersWrittenTo(files: readonly NewFile[], old: readonly string[]): Set<string> {
  const valuesOf = (file: string) => JSON.stringify(columnsOf(file).map(({ text }) => text || null));
  const names = files.map(({ name }) => name);
  const written = new Set(names.map(valuesOf));
  const innermost = (file: string) => posix.dirname(file).replace(/(\/[^=/]*)+$/, '');
  return new Set([...names, ...old.filter((name) => written.has(valuesOf(name)))].map(innermost));
}

function markerOf(folder: OutputFolder, { partitionBy }: NewData, kept: readonly string[], old: string | undefined) {
  const recorded = recordedTypes(old ?? '');
  const keptValues = kept.map(columnsOf);
  const types = partitionBy.flatMap(([column, type], level): [string, FolderValueType][] => {
    if (keptValues.every((columns) => columns[level].text === null)) {
      return [[column, type ?? 'string']];
    }
    const before = recorded?.get(column);
    // Another tool wrote the folders, so readers go on judging the type by their names.
    if (before === undefined) return [];
    if (before === (type ?? before)) return [[column, before]];
    throw new OutputError(
      `The partitionBy column ${JSON.stringify(column)} holds ${type} values, but those in ${folder.address} are ` +
        `${before} values, which folder names cannot tell apart. Map them to that type.`,
    );
  });
  return markerText(types);
}
