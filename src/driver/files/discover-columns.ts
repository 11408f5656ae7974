import { concurrently } from '../../concurrently.js';
import { columnsOfPath, isFolderValue } from '../../formats/folder-columns.js';
import type { FolderColumn, FolderValueType, InputFile } from '../../protocol/files.js';
import type { ObjectStore } from '../../storage/object-store.js';
import type { Found } from './find-files.js';
import { recordedTypes } from './marker.js';
import { SUCCESS } from './output-names.js';

/**
 * The files of each path, with the columns that the `column=value` folders below it stand for. `saved` are the columns
 * that saves made all the folders of, and so took out of the rows.
 */
export async function withFolderColumns(
  store: ObjectStore,
  paths: readonly Found[],
): Promise<{ listed: InputFile[][]; saved: string[] }> {
  const parsed = paths.map(({ files }) =>
    files.map(({ uri, size, version, names }) => ({
      file: { path: uri, size, version },
      columns: columnsOfPath(names),
    })),
  );
  const all = parsed.flat().filter(({ columns }) => columns.length > 0);
  const markers = all.length === 0 ? [] : paths.flatMap(({ markers }) => markers);
  const recorded = await concurrently(
    markers.filter(({ size }) => size > 0 && size < 65_536),
    async ({ uri }) => ({
      folder: uri.slice(0, -SUCCESS.length),
      types: recordedTypes((await store.get(uri)).toString()),
    }),
  );
  const found = all.flatMap(({ file, columns }) => {
    const saved = recorded.find(({ folder }) => file.path.startsWith(folder))?.types;
    return columns.map((column) => ({ ...column, type: saved?.get(column.name) }));
  });
  const types = columnTypes(found);
  const typed = (column: Omit<FolderColumn, 'type'>) => ({ ...column, type: types.get(column.name) ?? 'string' });
  const listed = parsed.map((files) =>
    files.map(({ file, columns }) => (columns.length > 0 ? { ...file, columns: columns.map(typed) } : file)),
  );
  const foreign = new Set(found.flatMap(({ name, type }) => (type ? [] : name)));
  return { listed, saved: [...types.keys()].filter((name) => !foreign.has(name)) };
}

/**
 * One type for each column of a source. It is the type that saves recorded, if they agree and other tools' folders fit
 * it. With no record a column is numeric if that changes the spelling of none of its values. Otherwise it is text.
 */
function columnTypes(
  columns: readonly (Omit<FolderColumn, 'type'> & { type?: FolderValueType })[],
): Map<string, FolderValueType> {
  const valued = columns.filter(({ text }) => text !== null);
  const types = new Map<string, FolderValueType>();
  for (const { name, type } of valued) if (type) types.set(name, commonType(types.get(name) ?? type, type));
  for (const { name, text, type } of valued) {
    if (type) continue;
    const wanted = types.get(name) ?? 'number';
    const fits =
      wanted === 'number'
        ? String(Number(text)) === text && Number.isFinite(Number(text))
        : isFolderValue(String(text), wanted);
    types.set(name, fits ? wanted : 'string');
  }
  return types;
}

const commonType = (one: FolderValueType, other: FolderValueType): FolderValueType => (one === other ? one : 'string');
