import { UsageError } from '../../errors.js';
import type {
  BinaryFilesOptions,
  CsvOptions,
  CsvRow,
  CsvTypes,
  CsvValue,
  InputPath,
  JsonLinesOptions,
  ParquetOptions,
  ReadOptions,
  TextOptions,
  WholeTextOptions,
} from '../../protocol/file-options.js';
import type { InputFormat } from '../../protocol/files.js';
import type { RDD } from '../api/rdd.js';
import { toAddress } from './address.js';
import { checkOptions } from './option-rules.js';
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

/** The context's readers. Each returns at once; files are looked for when the RDD is first used. */
export abstract class FileSources {
  /** @internal Makes the RDD of a read. */
  protected abstract fromFiles<T>(source: FileSource): RDD<T>;

  /** The lines of text files, without their ends (LF, CRLF or CR). A number stands for `minPartitions`. */
  textFile(path: InputPath, options?: number | TextOptions): RDD<string> {
    const checked = checkOptions<TextOptions>('textFile', asOptions(options), TEXT_RULES);
    return this.fromFiles(sourceOf('textFile', path, { kind: 'text', ...checked }));
  }

  /** A `[path, text]` pair for each file. A number stands for `minPartitions`. */
  wholeTextFiles(path: InputPath, options?: number | WholeTextOptions): RDD<[string, string]> {
    const checked = checkOptions<WholeTextOptions>('wholeTextFiles', asOptions(options), WHOLE_TEXT_RULES);
    return this.fromFiles(sourceOf('wholeTextFiles', path, { kind: 'wholeText', ...checked }));
  }

  /** A `[path, bytes]` pair for each file. A number stands for `minPartitions`. */
  binaryFiles(path: InputPath, options?: number | BinaryFilesOptions): RDD<[string, Buffer]> {
    const checked = checkOptions<BinaryFilesOptions>('binaryFiles', asOptions(options), BINARY_RULES);
    return this.fromFiles(sourceOf('binaryFiles', path, { kind: 'binary', ...checked }));
  }

  /** The JSON value on each line that is not blank. An integer past 2^53 comes as a BigInt. `T` is not checked. */
  jsonLines<T = Record<string, unknown>>(path: InputPath, options?: number | JsonLinesOptions): RDD<T> {
    const checked = checkOptions<JsonLinesOptions>('jsonLines', asOptions(options), JSON_LINES_RULES);
    return this.fromFiles(sourceOf('jsonLines', path, { kind: 'jsonLines', ...checked }));
  }

  /** The rows of CSV files that have no header, as arrays of strings. */
  csv(path: InputPath, options: CsvOptions & { header: false; types?: undefined }): RDD<string[]>;
  /** The rows of CSV files that have no header, as arrays whose typed columns are given by position. */
  csv<const Types extends CsvTypes>(
    path: InputPath,
    options: CsvOptions<Types> & { header: false },
  ): RDD<(string | CsvValue<Types[keyof Types]>)[]>;
  /** The rows of CSV files, as objects keyed by each file's header. Values are strings, but for columns in `types`. */
  csv<const Types extends CsvTypes = Record<never, never>>(
    path: InputPath,
    options?: number | CsvOptions<Types>,
  ): RDD<CsvRow<Types>>;
  csv<T>(path: InputPath, options?: number | CsvOptions): RDD<T> {
    const { types, ...checked } = checkOptions<CsvOptions>('csv', asOptions(options), CSV_RULES);
    if (checked.quote && checked.delimiter?.includes(checked.quote)) {
      throw new UsageError('The delimiter option of csv cannot hold its quote character.');
    }
    return this.fromFiles(sourceOf('csv', path, { kind: 'csv', ...checked, types: Object.entries(types ?? {}) }));
  }

  /** The rows of Parquet files, as objects. `T` is not checked. */
  parquet<T = Record<string, unknown>>(path: InputPath, options?: number | ParquetOptions): RDD<T> {
    const checked = checkOptions<ParquetOptions>('parquet', asOptions(options), PARQUET_RULES);
    return this.fromFiles(sourceOf('parquet', path, { kind: 'parquet', ...checked }));
  }

  /** The records that `saveAsObjectFile` wrote, exactly as they were. `T` is not checked. */
  objectFile<T = unknown>(path: InputPath, options?: number | ObjectFileOptions): RDD<T> {
    const { classes, ...checked } = checkOptions<ObjectFileOptions>('objectFile', asOptions(options), {
      ...READ_RULES,
      classes: ['an array of classes', (value) => Array.isArray(value) && value.every((c) => typeof c === 'function')],
    });
    return this.fromFiles({ ...sourceOf('objectFile', path, { kind: 'object', ...checked }), classes });
  }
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
