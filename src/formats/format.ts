import type { Columns, FileSlice, InputFile, InputSplit, Piece, Settings } from '../protocol/files.js';
import type { Rule } from '../validation.js';
import type { ColumnRows } from './column-rows.js';
import type { ReadOptions, SaveOptions } from './options.js';
import type { ByteSink, MakeEncoder, OpenPiece } from './output/row-encoder.js';
import type { FormatEnvironment } from './task-environment.js';

// Every format is loaded at start-up, in the driver and in each container. So its `format.ts` holds only its options
// and these methods, which `import()` the code that does the work.

/** All that the engine knows of a kind of file. */
export interface Format {
  readonly reader: Reader;
  readonly writer?: Writer;
}

/** The slices of each partition. */
export type Partitions = readonly (readonly FileSlice[])[];

/** Opens a slice's file, which may be done ahead of its turn. Its rows come in batches, when they are asked for. */
export type OpenSlice<Rows = unknown[]> = (slice: FileSlice) => Promise<AsyncIterable<Rows>>;

/** The files that one path stands for. */
export interface Listing {
  readonly address: string;
  readonly files: readonly InputFile[];
  /** The address of all that was seen on the way, hidden files included. */
  readonly seen: readonly string[];
}

/** What a reader may use of the driver while it plans. */
export interface PlanEnvironment extends Pick<FormatEnvironment, 'store' | 'memoryMb'> {
  warn(message: string): void;
  /** Runs the reader's `scan` on every slice, and gives the answers in order: here, or in a task for each group. */
  scan(groups: Partitions, where: 'driver' | 'tasks', agreed?: object): Promise<unknown[]>;
}

/** What a format adds to the planning of one source, in the driver. */
export interface Planner<Own = object> {
  /** The files of a table that keeps its own list of them. Nothing if the path is no such table. */
  tableAt?(address: string): Promise<readonly InputFile[] | undefined>;
  /** Which of the files that were found to read. */
  sift?(listing: Listing): Promise<readonly InputFile[]>;
  /** Settles what no task can by itself: where cuts fall, and what the files must agree on, which joins the settings. */
  refine(
    partitions: Partitions,
  ): Promise<{ partitions: Partitions; agreed?: Partial<Own>; trustedFolders?: readonly string[] }>;
}

/** How a format is read. `Options` are what the user passes, and `Own` the plain data that tasks get. */
export interface Reader<Options = object, Own = Options> {
  /** Its method of `Context`. */
  readonly method: string;
  /** For the options other than those that every reader takes. */
  readonly rules: Record<Exclude<keyof Options, keyof ReadOptions>, Rule>;
  /** Whether a file can be cut at any byte. */
  readonly isSplittable: boolean;
  /** Whether rows get the columns of `column=value` folders. */
  readonly hasFolderColumns?: boolean;
  /** Whether those columns are just what the folders say, in files that were saved by them. */
  readonly trustsSavedFolders?: boolean;
  /** Whether a row is a whole file, which comes with its path. Otherwise the `withPath` option adds that. */
  readonly givesPaths?: boolean;
  /** Whether rows may be instances, whose classes the `classes` option gives. */
  readonly holdsInstances?: boolean;
  /** Checks the options against each other. By default they are the settings. */
  settings?(options: Options): Own;
  /** Checks what takes loading to check, before any file is looked for. */
  check?(settings: Own): Promise<void>;
  planner?(settings: Own, env: PlanEnvironment): Promise<Planner<Own>>;
  /** Finds out about one slice what the planner needs to know. */
  scan?(slice: FileSlice, settings: Own, env: Pick<FormatEnvironment, 'store' | 'memoryMb'>): Promise<unknown>;
  /** How many files a task opens at once, if not the usual number. */
  filesAhead?(slices: readonly FileSlice[]): number;
  read(split: InputSplit<Own>, env: FormatEnvironment): Promise<OpenSlice<unknown[] | ColumnRows>>;
  /** Counts what the settings' `scan` would skip within a slice, and reads no rows. */
  survey?(slice: FileSlice, settings: Settings<Own>, env: Pick<FormatEnvironment, 'store' | 'memoryMb'>): Promise<void>;
}

/** How a format is written. `Options` are what the user passes, and `Own` the plain data that tasks get. */
export interface Writer<Options = object, Own = object> {
  /** Its method of `RDD`. */
  readonly method: string;
  /** What follows the number in a part's name. */
  readonly extension: string;
  /** For the options other than those of every save. With a rule for `compression`, the format compresses itself. */
  readonly rules: Record<Exclude<keyof Options, keyof SaveOptions>, Rule> & { readonly compression?: Rule };
  settings?(options: Options, partitionBy: readonly string[]): Own;
  /** What is stored of a row whose folder holds some of its columns. By default, `remainder`. */
  storedRow?(remainder: Record<string, unknown>, row: unknown): unknown;
  encoder(settings: Settings<Own>, env: FormatEnvironment): Promise<MakeEncoder>;
  /** Makes one file of several, if that takes more than putting them end to end. It yields as `conform` does. */
  join?(pieces: readonly Piece[], sink: ByteSink, store: FormatEnvironment['store']): AsyncIterable<void>;
  /** For a format whose parts must all have the same columns. */
  table?(settings: Settings<Own>): Promise<Table>;
}

/** Makes one table of pieces that each know only their own columns. */
export interface Table<Schema = unknown> {
  mergeColumns(pieces: readonly Piece<Schema>[]): Columns<Schema>;
  /** Copies pieces into one file with these columns. Yields after each batch, so that the caller can wait for the store. */
  conform(
    pieces: readonly Piece<Schema>[],
    columns: Columns<Schema>,
    open: OpenPiece,
    env: Omit<FormatEnvironment, 'classes'>,
  ): AsyncIterable<void>;
}
