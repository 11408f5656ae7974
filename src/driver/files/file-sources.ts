import { UsageError } from '../../errors.js';
import type {
  BinaryFilesOptions,
  CsvOptions,
  InputPath,
  JsonLinesOptions,
  ParquetOptions,
  ReadOptions,
  TextOptions,
  WholeTextOptions,
} from '../../protocol/file-options.js';
import type { InputFormat } from '../../protocol/files.js';
import { CLASSES, checkOptions } from '../../validation.js';
import { toAddress } from './address.js';
import {
  BINARY_RULES,
  CSV_RULES,
  JSON_LINES_RULES,
  PARQUET_RULES,
  READ_RULES,
  TEXT_RULES,
  WHOLE_TEXT_RULES,
} from './read-rules.js';

/** Any class, whatever its constructor takes. */
export type RecordClass = abstract new (...parameters: never[]) => unknown;

/** Options of `objectFile`. */
export interface ObjectFileOptions extends ReadOptions {
  /** The classes whose instances the files hold. A file names its classes, but holds no code. */
  readonly classes?: readonly RecordClass[];
}

/** @internal A read that has been asked for. No file has been looked at yet. */
export interface FileSource {
  readonly operator: string;
  /** The path as it was given. */
  readonly label: string;
  readonly addresses: readonly string[];
  /** The working directory at the call. */
  readonly base: string;
  readonly format: InputFormat;
  readonly minPartitions?: number;
  readonly classes?: readonly RecordClass[];
}

const asOptions = (options: unknown) => (typeof options === 'number' ? { minPartitions: options } : options);

/** @internal */
export function textFile(path: InputPath, options: unknown): FileSource {
  const checked = checkOptions<TextOptions>('textFile', asOptions(options), TEXT_RULES);
  return sourceOf('textFile', path, { kind: 'text', ...checked });
}

/** @internal */
export function wholeTextFiles(path: InputPath, options: unknown): FileSource {
  const checked = checkOptions<WholeTextOptions>('wholeTextFiles', asOptions(options), WHOLE_TEXT_RULES);
  return sourceOf('wholeTextFiles', path, { kind: 'wholeText', ...checked });
}

/** @internal */
export function binaryFiles(path: InputPath, options: unknown): FileSource {
  const checked = checkOptions<BinaryFilesOptions>('binaryFiles', asOptions(options), BINARY_RULES);
  return sourceOf('binaryFiles', path, { kind: 'binary', ...checked });
}

/** @internal */
export function jsonLines(path: InputPath, options: unknown): FileSource {
  const checked = checkOptions<JsonLinesOptions>('jsonLines', asOptions(options), JSON_LINES_RULES);
  return sourceOf('jsonLines', path, { kind: 'jsonLines', ...checked });
}

/** @internal */
export function csv(path: InputPath, options: unknown): FileSource {
  const { types, ...checked } = checkOptions<CsvOptions>('csv', asOptions(options), CSV_RULES);
  if (checked.quote && checked.delimiter?.includes(checked.quote)) {
    throw new UsageError('The delimiter option of csv cannot hold its quote character.');
  }
  return sourceOf('csv', path, { kind: 'csv', ...checked, types: Object.entries(types ?? {}) });
}

/** @internal */
export function parquet(path: InputPath, options: unknown): FileSource {
  const checked = checkOptions<ParquetOptions>('parquet', asOptions(options), PARQUET_RULES);
  return sourceOf('parquet', path, { kind: 'parquet', ...checked });
}

/** @internal */
export function objectFile(path: InputPath, options: unknown): FileSource {
  const { classes, ...checked } = checkOptions<ObjectFileOptions>('objectFile', asOptions(options), {
    ...READ_RULES,
    classes: CLASSES,
  });
  return { ...sourceOf('objectFile', path, { kind: 'object', ...checked }), classes };
}

function sourceOf(operator: string, path: InputPath, settings: InputFormat & ReadOptions): FileSource {
  const { minPartitions, ...format } = settings;
  const paths: readonly unknown[] = Array.isArray(path) ? path : [path];
  if (paths.length === 0) throw new UsageError(`${operator} was given an empty array. Give it at least one path.`);
  const base = process.cwd();
  const addresses = paths.map((each) => toAddress(operator, each, base));
  const label = paths.length > 3 ? `${paths.slice(0, 3).join(',')} and ${paths.length - 3} more` : paths.join(',');
  return { operator, label, addresses, base, format, minPartitions };
}
