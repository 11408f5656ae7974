/** What a CSV column's text is turned into. */
export type CsvColumnType = 'string' | 'number' | 'bigint' | 'boolean' | 'date';

/** How a Parquet column is stored. A `timestamp` counts milliseconds in UTC. */
export type ParquetLeafType = 'string' | 'double' | 'float' | 'int32' | 'int64' | 'boolean' | 'timestamp' | 'bytes';

/** A file, folder or glob, local or `s3://`, or an array of those. */
export type InputPath = string | URL | readonly (string | URL)[];

/** What every reader takes. */
export interface ReadOptions {
  /** The fewest partitions, as far as the files can be split. By default the input's size decides. */
  readonly minPartitions?: number;
}

/** Options of `binaryFiles`. */
export interface BinaryFilesOptions extends ReadOptions {
  /** `false` gives the bytes of a `.gz` file as they are stored. */
  readonly decompress?: boolean;
}

/** Options of `wholeTextFiles`, and of every other reader of text. */
export interface WholeTextOptions extends ReadOptions {
  /** Such as `'windows-1252'`, `'gbk'` or `'shift_jis'`. Detected by default. A byte-order mark overrules it. */
  readonly encoding?: string;
  /** `'replace'` reads invalid bytes as U+FFFD and detects no legacy encoding. By default they are an error. */
  readonly invalidBytes?: 'error' | 'replace';
}

/** Options of `textFile`. */
export interface TextOptions extends WholeTextOptions {
  /** A longer line or record is an error. 32 by default. */
  readonly maxRecordMb?: number;
}

/** Options of `jsonLines`. */
export interface JsonLinesOptions extends TextOptions {
  /** `'skip'` leaves malformed records out, with one warning that counts them. By default the first is an error. */
  readonly onBadRecord?: 'error' | 'skip';
}

/** The types of some columns, by name; or by position, from 0, under `header: false`. */
export type CsvTypes = Readonly<Record<string, CsvColumnType>>;

/** Options of `csv`. */
export interface CsvOptions<Types extends CsvTypes = CsvTypes> extends JsonLinesOptions {
  /** What stands between fields. By default it is detected among comma, semicolon, tab and `|`. */
  readonly delimiter?: string;
  /** The character around fields, `"` by default; `false` if fields are never quoted. */
  readonly quote?: string | false;
  /** A character that escapes a quote inside quotes, such as the backslash that Spark writes. By default quotes are doubled. */
  readonly escape?: string;
  /** Lines that start with this are skipped. By default `#` lines are, but only above the header. */
  readonly comment?: string;
  /** `false` gives arrays. An array names the columns of files that have no header. */
  readonly header?: boolean | readonly string[];
  /** How many lines of each file stand above its header. By default title rows are detected. */
  readonly skipLines?: number;
  /** Drops the spaces around values. By default only names lose theirs, and a space that follows every delimiter. */
  readonly trim?: boolean;
  /** `'pad'` reads the missing last fields of a row as empty. By default such a row is malformed. */
  readonly shortRows?: 'error' | 'pad';
  /** Columns to read as other than strings. An empty cell in one is `null`. */
  readonly types?: Types;
  /** The decimal mark of numbers. By default the file must show it; `1,234` alone is an error. */
  readonly decimal?: '.' | ',';
  /** How to read a date such as `01/02/2024`. Without it, one that could be two different days is an error. */
  readonly dateOrder?: 'dmy' | 'mdy' | 'ymd';
  /** Texts such as `'NA'` that mean `null` in a column listed in `types`. */
  readonly nullValues?: readonly string[];
}

/** The value of a cell in a column of this type. */
export type CsvValue<Type extends CsvColumnType> =
  { string: string; number: number; bigint: bigint; boolean: boolean; date: Date }[Type] | null;

/** A CSV row: the columns in `types` have those types, and all others are strings. */
export type CsvRow<Types extends CsvTypes> = { -readonly [Name in keyof Types]: CsvValue<Types[Name]> } & Record<
  string,
  string
>;

/** Options of `parquet`. */
export interface ParquetOptions extends ReadOptions {
  /** The top-level columns to read. The bytes of the others are not fetched. */
  readonly columns?: readonly string[];
  /** `'number'` gives 64-bit integers as numbers, and an error for one past 2^53. BigInts by default. */
  readonly int64?: 'bigint' | 'number';
  /** `'string'` reads binary columns as UTF-8, for files whose writer did not mark its strings. Buffers by default. */
  readonly binary?: 'bytes' | 'string';
  /** By default a decimal column of up to 15 digits gives numbers, and a wider one exact strings. */
  readonly decimals?: 'number' | 'string';
  /**
   * `'date'` rounds down to the millisecond, `'string'` gives ISO 8601, and `'bigint'` nanoseconds since 1970.
   * By default a timestamp is a Date if one can hold it exactly, and otherwise a string, with a warning.
   */
  readonly timestamps?: 'date' | 'string' | 'bigint';
}
