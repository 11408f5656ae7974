/** A file, folder or glob, local or `s3://`, or an array of those. */
export type InputPath = string | URL | readonly (string | URL)[];

/** What every reader takes. */
export interface ReadOptions {
  /** The fewest partitions, as far as the files can be split. By default the input's size decides. */
  readonly minPartitions?: number;
  /** A path that matches nothing gives no rows. By default it is an error. */
  readonly allowEmpty?: boolean;
  /**
   * `'skip'` leaves out all of a file that cannot be read to its end, with one warning that names such files. Finding
   * them takes a pass over the input. By default the first is an error.
   */
  readonly onBadFile?: 'error' | 'skip';
}

/** Makes a reader give `[path, row]` for each row. */
export interface WithPath {
  /** The path is absolute, or starts with `s3://`. */
  readonly withPath: true;
}

/** Makes a reader give bare rows, as it does by default. */
export interface WithoutPath {
  /** `true` gives `[path, row]` instead. */
  readonly withPath?: false;
}

/** What every `saveAs…` takes. */
export interface SaveOptions {
  /**
   * `true` replaces all that the path holds, once the new data is complete. `'partitions'` replaces only the
   * `column=value` folders that this save writes. By default a path that holds data is an error.
   */
  readonly overwrite?: boolean | 'partitions';
  /** Adds parts to what the folder holds. */
  readonly append?: boolean;
  /** Writes one file at exactly the path, with the rows in order, in place of a folder of parts. */
  readonly singleFile?: boolean;
  /** Compresses each part, and adds `.gz` or `.zst` to its name. */
  readonly compression?: 'gzip' | 'zstd' | 'none';
  /** Writes each row below a `column=value/` folder for each of these columns. */
  readonly partitionBy?: string | readonly string[];
}
