import { InputError, OutputError } from '../errors.js';
import type { FolderColumn, FolderValueType } from '../protocol/files.js';
import { isRecord, setField } from '../values/records.js';
import { kindOf } from '../values/value-kinds.js';

// Folders are named `column=value` as Hive, Spark and pyarrow name them.
const NULL_VALUE = '__HIVE_DEFAULT_PARTITION__';
const UNSAFE = /[\p{Cc}"#%'*/:=?\\{}[\]^<>|]/gu;

const escaped = (text: string) =>
  text.replace(UNSAFE, (sign) => Buffer.from(sign).toString('hex').toUpperCase().replace(/../g, '%$&'));
const unescaped = (text: string) =>
  text.replace(/(%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());

export function folderValueType(column: string, value: unknown): FolderValueType | undefined {
  if (value === null) return undefined;
  if (value instanceof Date && !Number.isNaN(value.getTime())) return 'date';
  const type = typeof value;
  if (type === 'number' || type === 'bigint' || type === 'boolean') return type;
  if (typeof value === 'string' && value.isWellFormed() && value !== NULL_VALUE) return 'string';
  throw new OutputError(
    `The partitionBy column ${JSON.stringify(column)} holds ${kindOf(value)}, which cannot name a folder. ` +
      'Give every row a string, number, bigint, boolean, Date or null there.',
  );
}

export function folderName(column: string, value: unknown): string {
  const text = value instanceof Date ? value.toISOString().replace('T00:00:00.000Z', '') : String(value);
  // A name that starts with a dot would hide the folder.
  return `${escaped(column).replace(/^\./, '%2E')}=${value === null || value === '' ? NULL_VALUE : escaped(text)}`;
}

/**
 * Spark refuses `column=`, so an empty string shares null's folder, as it does there. This tag in a part's name tells
 * them apart. `depth` is 1 for the part's own folder, and 2 for the one above.
 */
export const emptyTag = (depth: number): string => `-empty${depth}`;

/** The columns that a file's folders stand for, given the names that lead to it. */
export function columnsOfPath(names: readonly string[]): Omit<FolderColumn, 'type'>[] {
  const tags = /^part-[\w-]*?((-empty\d+)+)(\.|$)/.exec(names.at(-1) ?? '')?.[1].split(/(?=-)/);
  return names.slice(0, -1).flatMap((name, level) => {
    const column = parseFolderName(name);
    const isEmpty = column?.text === null && tags?.includes(emptyTag(names.length - 1 - level));
    return isEmpty ? { ...column, text: '' } : (column ?? []);
  });
}

export function parseFolderName(name: string): Omit<FolderColumn, 'type'> | undefined {
  const equals = name.indexOf('=');
  if (equals <= 0) return undefined;
  const value = name.slice(equals + 1);
  return { name: unescaped(name.slice(0, equals)), text: value === NULL_VALUE ? null : unescaped(value) };
}

/** `undefined` for a text that is no such value. */
const PARSERS: Record<FolderValueType, (text: string) => unknown> = {
  string: (text) => text,
  date: (text) =>
    /^[-+]?\d{4,6}-\d\d-\d\d(T|$)/.test(text) && !Number.isNaN(Date.parse(text)) ? new Date(text) : undefined,
  boolean: (text) => (/^(true|false)$/i.test(text) ? /^t/i.test(text) : undefined),
  number: (text) => (/^(-?(\d+(\.\d+)?([eE][-+]?\d+)?|Infinity)|NaN)$/.test(text) ? Number(text) : undefined),
  bigint: (text) => (/^-?\d+$/.test(text) ? BigInt(text) : undefined),
};

export const isFolderValue = (text: string, type: FolderValueType): boolean => PARSERS[type](text) !== undefined;

export function folderValue({ name, text, type }: FolderColumn): unknown {
  const value = text === null ? null : PARSERS[type](text);
  if (value !== undefined) return value;
  throw new InputError(
    `The folder ${folderName(name, text)} does not hold a ${type}, as the save that made the folders beside it did. ` +
      'Rename it, or read it apart from them.',
  );
}

/** Gives rows the columns that their folders stand for. A value in the file itself comes first. */
export function addFolderColumns(rows: unknown[], columns: readonly FolderColumn[] = []): unknown[] {
  for (const column of columns) {
    const value = folderValue(column);
    for (const row of rows) {
      if (!isRecord(row) || Object.hasOwn(row, column.name)) continue;
      setField(row, column.name, value instanceof Date ? new Date(value) : value);
    }
  }
  return rows;
}
