import { concurrently } from '../../concurrently.js';
import { columnsOfPath } from '../../formats/folder-columns.js';
import type { FolderColumn, FolderValueType, InputFile } from '../../protocol/files.js';
import type { ObjectStore } from '../../storage/object-store.js';
import type { Found } from './find-files.js';
import { recordedTypes } from './marker.js';
import { SUCCESS } from './output-names.js';

/** The files, each with the columns that the `column=value` folders below the given path stand for. */
export async function withFolderColumns(store: ObjectStore, { files, markers }: Found): Promise<InputFile[]> {
  const parsed = files.map(({ names }) => columnsOfPath(names));
  const inferred = inferTypes(parsed.flat());
  const written = inferred.size === 0 ? [] : markers.filter(({ size }) => size > 0 && size < 65_536);
  const recorded = await concurrently(written, async ({ uri }) => ({
    folder: uri.slice(0, -SUCCESS.length),
    types: recordedTypes((await store.get(uri)).toString()),
  }));
  return files.map(({ uri, size, version }, index) => {
    const types = recorded.find(({ folder }) => uri.startsWith(folder))?.types;
    const columns = parsed[index].map((column) => ({
      ...column,
      type: types?.get(column.name) ?? inferred.get(column.name) ?? 'string',
    }));
    return { path: uri, size, version, ...(columns.length > 0 && { columns }) };
  });
}

/** For folders that another tool wrote: a column is numeric if that changes the spelling of none of its values. */
function inferTypes(columns: readonly Omit<FolderColumn, 'type'>[]): Map<string, FolderValueType> {
  const types = new Map<string, FolderValueType>();
  for (const { name, text } of columns) {
    const numeric = text === null || (Number.isFinite(Number(text)) && String(Number(text)) === text);
    types.set(name, numeric && types.get(name) !== 'string' ? 'number' : 'string');
  }
  return types;
}
