import type { Scan } from './plan.js';

/** A format's options as plain data. Only the format that `kind` names knows its own. */
export type Settings<Own = object> = Own & {
  readonly kind: string;
  /** Of each whole file that is saved. */
  readonly compression?: string;
  /** What a reader may leave out. */
  readonly scan?: Scan;
  /** Where it counts what it has left out. Neither of these is part of a source's own settings. */
  readonly skipped?: Skipped;
};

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
  /** The root of the table whose log lists the file. */
  readonly table?: string;
}

/** The records of a file that begin at or after byte `start` and before byte `end`. */
export interface FileSlice {
  readonly file: InputFile;
  readonly start: number;
  readonly end: number;
  /** The slice's first line goes on with a quoted field. */
  readonly startsInQuotes?: boolean;
}

/** All that one partition reads. */
export interface InputSplit<Own = object> {
  readonly format: Settings<Own>;
  readonly slices: readonly FileSlice[];
  /** Names a source of several files, which should agree with each other. */
  readonly source?: string;
  /** The columns whose value in every row is known to be what its folder says. A file's own value would come first. */
  readonly trustedFolders?: readonly string[];
  /** Each row comes as `[path, row]`. */
  readonly withPath?: boolean;
}

/** How much of its files a scan has passed over. */
export interface Skipped {
  files: number;
  skippedFiles: number;
  /** Parquet's row groups, in the files that were not skipped. */
  groups: number;
  skippedGroups: number;
}

export const nothingSkipped = (): Skipped => ({ files: 0, skippedFiles: 0, groups: 0, skippedGroups: 0 });

/** A table's columns, in order, each with what its format knows of its type. */
export type Columns<Schema = unknown> = readonly (readonly [name: string, schema: Schema])[];

/** What one attempt at one partition writes. */
export interface PartSpec {
  readonly format: Settings;
  /** The attempt's own start of an address, where no reader looks. */
  readonly prefix: string;
  /** Of each part, in the output: `part-00000`. */
  readonly name: string;
  readonly extension: string;
  /** The output folder, if each part's first piece is to be a held upload to its address there. */
  readonly heldIn?: string;
  readonly partitionBy: readonly string[];
}

/** Where a file is written. */
export interface Destination {
  /** An address where no reader looks. */
  readonly place: string;
  /** Makes the file a held upload to this address, with only its note at `place`. */
  readonly heldAt?: string;
}

/** All the bytes of an object, which S3 holds unseen until some process publishes or revokes them. */
export interface HeldUpload {
  readonly uri: string;
  readonly id: string;
  readonly writeId: string;
  readonly parts: readonly { readonly PartNumber: number; readonly ETag?: string; readonly ChecksumCRC32?: string }[];
}

/** A whole file of the save's format. A table starts another when its rows bring a new column. */
export interface Piece<Schema = unknown> {
  readonly uri: string;
  readonly size: number;
  readonly columns?: Columns<Schema>;
  /** The file is not at `uri` until this is published. */
  readonly upload?: HeldUpload;
  readonly note?: string;
}

export interface WrittenFile {
  /** In the output, after a `column=value/` for each `partitionBy` column. */
  readonly name: string;
  readonly pieces: readonly Piece[];
}

export interface WrittenPart {
  readonly files: readonly WrittenFile[];
  /** For each `partitionBy` column, the types that its values had. */
  readonly folderTypes: readonly (readonly FolderValueType[])[];
}

/** Makes one file of pieces, which gives a Piece. A table gets these columns. */
export interface Join {
  readonly kind: 'join';
  readonly format: Settings;
  readonly pieces: readonly Piece[];
  readonly columns: Columns;
  readonly to: Destination;
}

/** What was found in a slice, or why its file cannot be read. */
export type Scanned = { readonly found: unknown } | { readonly fault: string };

/** Work on files that the driver hands to a task. */
export type FileProbe =
  /** Gives a `Scanned` for each slice. `scan` runs the format's own, and `verify` reads the rows to see that it can. */
  { readonly kind: 'scan' | 'verify'; readonly format: Settings; readonly slices: readonly FileSlice[] } | Join;
