import type {
  CsvColumnType,
  CsvOptions,
  JsonLinesOptions,
  ParquetLeafType,
  ParquetOptions,
  TextOptions,
} from './file-options.js';

export type TextSettings = Omit<TextOptions, 'minPartitions'>;
export type RecordSettings = Omit<JsonLinesOptions, 'minPartitions'>;
export type ParquetSettings = Omit<ParquetOptions, 'minPartitions'>;

export interface CsvSettings extends Omit<CsvOptions, 'minPartitions' | 'types'> {
  /** Pairs, because a column may be named `__proto__`. */
  readonly types?: readonly (readonly [string, CsvColumnType])[];
}

export type InputFormat =
  | ({ readonly kind: 'text' | 'wholeText' } & TextSettings)
  | ({ readonly kind: 'jsonLines' } & RecordSettings)
  | ({ readonly kind: 'csv' } & CsvSettings)
  | ({ readonly kind: 'parquet' } & ParquetSettings)
  | { readonly kind: 'binary'; readonly decompress?: boolean }
  | { readonly kind: 'object' };

/** The type that a `column=value` folder's value had when it was saved. */
export type FolderValueType = 'string' | 'number' | 'bigint' | 'boolean' | 'date';

/** What one `column=value` folder says of every row below it. */
export interface FolderColumn {
  readonly name: string;
  readonly text: string | null;
  readonly type: FolderValueType;
}

export interface InputFile {
  /** The file's address as the user knows it. */
  readonly path: string;
  readonly size: number;
  readonly version?: string;
  /** Where tasks find the copy of a file that only the driver can reach. */
  readonly stagedAt?: string;
  readonly columns?: readonly FolderColumn[];
}

/** The records of a file that begin at or after byte `start` and before byte `end`. */
export interface FileSlice {
  readonly file: InputFile;
  readonly start: number;
  readonly end: number;
  /** The slice's first line goes on with a quoted CSV field. */
  readonly startsInQuotes?: boolean;
}

/** All that one partition reads. */
export interface InputSplit {
  readonly format: InputFormat;
  readonly slices: readonly FileSlice[];
  /** Names a source of several CSV files, whose headers should agree. */
  readonly source?: string;
}

/** The type of the values met so far. `unknown` has seen only nulls. */
export type FieldSchema =
  | { readonly type: ParquetLeafType | 'unknown' }
  | { readonly type: 'list'; readonly element: FieldSchema }
  | { readonly type: 'map'; readonly key: FieldSchema; readonly value: FieldSchema }
  | { readonly type: 'struct'; readonly fields: Columns };

/** A table's columns, in order. CSV leaves their schemas unknown. */
export type Columns = readonly (readonly [name: string, schema: FieldSchema])[];

export interface CsvOutput {
  readonly kind: 'csv';
  readonly delimiter: string;
  readonly header: boolean;
  readonly escapeFormulas: boolean;
  readonly bom: boolean;
  readonly gzip: boolean;
  /** Fixed by the user. Otherwise the rows' keys decide. */
  readonly columns?: readonly string[];
}

export interface ParquetOutput {
  readonly kind: 'parquet';
  readonly codec: 'snappy' | 'gzip' | 'none';
  readonly types: readonly (readonly [string, ParquetLeafType])[];
}

export type OutputFormat =
  { readonly kind: 'text' | 'jsonLines' | 'object'; readonly gzip: boolean } | CsvOutput | ParquetOutput;

/** What one attempt at one partition writes. */
export interface PartSpec {
  readonly format: OutputFormat;
  /** The attempt's own start of an address, where no reader looks. */
  readonly prefix: string;
  readonly partitionBy: readonly string[];
}

/** A whole file of the save's format. A table starts another when its rows bring a new column. */
export interface Piece {
  readonly uri: string;
  readonly size: number;
  readonly columns?: Columns;
}

export interface WrittenFile {
  /** `column=value/` for each `partitionBy` column. */
  readonly folder: string;
  readonly pieces: readonly Piece[];
}

export interface WrittenPart {
  readonly files: readonly WrittenFile[];
  /** For each `partitionBy` column, the types that its values had. */
  readonly folderTypes: readonly (readonly FolderValueType[])[];
}

/** Work on files that the driver hands to a task. */
export type FileProbe =
  /** Gives whether the slice ends in quotes: `[if it starts outside them, if it starts inside]`. */
  | { readonly kind: 'quotes'; readonly settings: CsvSettings; readonly slice: FileSlice }
  /** Joins pieces into one file at `to` that has these columns. */
  | {
      readonly kind: 'conform';
      readonly format: CsvOutput | ParquetOutput;
      readonly pieces: readonly Piece[];
      readonly columns: Columns;
      readonly to: string;
    };
