import type { RowGroup } from 'hyparquet';
import { InputError } from '../../errors.js';
import type { FolderColumn, InputFile } from '../../protocol/files.js';
import { folderValue } from '../folder-columns.js';
import { type ColumnRange, rangeOfValue } from '../skipping.js';
import { adapterOf, storedField } from './adapt-values.js';
import { type ColumnReader, columnReader, countLeaves } from './assemble.js';
import type { ColumnContext } from './leaf-values.js';
import type { ParquetFile } from './parquet-file.js';
import { rangeReader } from './statistics.js';
import { type Field, fieldOf } from './value-type.js';

/** A column that a file's rows could have. Nothing of it is fetched unless it is opened. */
export interface Column extends Field {
  /** With `asTimes` it may give milliseconds in place of Dates. */
  open(asTimes: boolean): ColumnReader;
  rangeIn(group: RowGroup): ColumnRange | undefined;
}

/** The columns of a file's rows, in order: those that the options choose, as its table and its source have them. */
export function chooseColumns(parquet: ParquetFile, file: InputFile, context: ColumnContext): Map<string, Column> {
  const { settings } = context;
  const inFolders = (file.columns ?? []).map(folderColumn);
  const table = settings.tables?.find(([root]) => root === file.table)?.[1];
  let columns = storedColumns(parquet, context);
  if (table) columns = reshape(columns, inFolders, table, context);
  // A value in the file itself comes first.
  columns = [...columns, ...inFolders.filter(({ name }) => !columns.some((column) => column.name === name))];
  if (settings.schema) columns = reshape(columns, [], settings.schema, context);
  const available = new Map(columns.map((column) => [column.name, column]));
  const find = (name: string) => {
    const column = available.get(name);
    if (column) return column;
    throw new InputError(
      `${file.path} has no column ${JSON.stringify(name)}, which the columns option names. ` +
        `It has ${[...available.keys()].join(', ')}.`,
    );
  };
  const isInFolder = (name: string) => inFolders.some((column) => column === available.get(name));
  const names = settings.columns?.toSorted((a, b) => Number(isInFolder(a)) - Number(isInFolder(b)));
  return new Map((names ?? [...available.keys()]).map((name) => [name, find(name)]));
}

function storedColumns({ schema }: ParquetFile, context: ColumnContext): Column[] {
  const names = new Set<string>();
  let leaves = 0;
  return schema.children.map((node) => {
    const firstLeaf = leaves;
    leaves += countLeaves(node);
    const field = fieldOf(node, context.settings, () => false);
    if (names.has(field.name)) throw new Error(`two columns are named ${JSON.stringify(field.name)}`);
    names.add(field.name);
    let ranges: Column['rangeIn'] | undefined;
    return {
      ...field,
      open: (asTimes) => columnReader(node, firstLeaf, context, asTimes),
      rangeIn(group) {
        ranges ??= rangeReader(node.element, field.type, firstLeaf, context);
        return ranges(group);
      },
    };
  });
}

export function folderField({ name, text, type }: FolderColumn): Field {
  if (text === null) return { name, type: { kind: 'null' } };
  if (type === 'number') return { name, type: { kind: Number.isSafeInteger(Number(text)) ? 'int32' : 'double' } };
  return { name, type: { kind: type === 'bigint' ? 'int64' : type } };
}

function folderColumn(column: FolderColumn): Column {
  return {
    ...folderField(column),
    open: () => constant(folderValue(column)),
    rangeIn: () => rangeOfValue(folderValue(column)),
  };
}

function constant(value: unknown): ColumnReader {
  const values: ColumnReader['values'] = (_, { length }) =>
    value instanceof Date ? Array.from({ length }, () => new Date(value)) : new Array(length).fill(value);
  return { cursors: [], values };
}

/** The wanted fields, from the stored columns or else from the folders. One that neither has is null. */
function reshape(stored: Column[], inFolders: Column[], wanted: readonly Field[], context: ColumnContext): Column[] {
  return wanted.map((field): Column => {
    const { name, type } = field;
    const source = storedField(stored, field) ?? inFolders.find((column) => column.name === name);
    if (!source) return { name, type, open: () => constant(null), rangeIn: () => rangeOfValue(null) };
    const adapt = adapterOf(source.type, type, name, context);
    if (!adapt) return { name, type, open: source.open, rangeIn: source.rangeIn };
    const open = (): ColumnReader => {
      const { cursors, values } = source.open(false);
      // A cursor keeps its array from batch to batch, so it may be longer than this one.
      const adapted = (all: ArrayLike<unknown>, length: number) => Array.from({ length }, (_, at) => adapt(all[at]));
      return { cursors, values: (rows, kept) => adapted(values(rows, kept), kept.length) };
    };
    return { name, type, open, rangeIn: () => undefined };
  });
}
