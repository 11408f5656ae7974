/** A file, folder or glob, local or `s3://`, or an array of those. */
export type InputPath = string | URL | readonly (string | URL)[];

/** What every reader takes. */
export interface ReadOptions {
  /** The fewest partitions, as far as the files can be split. By default the input's size decides. */
  readonly minPartitions?: number;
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
  /** `'gzip'` compresses each part and adds `.gz` to its name. */
  readonly compression?: 'gzip' | 'none';
  /** Writes each row below a `column=value/` folder for each of these columns. */
  readonly partitionBy?: string | readonly string[];
}
