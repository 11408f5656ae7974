/** A file, folder or glob, local or `s3://`, or an array of those. */
export type InputPath = string | URL | readonly (string | URL)[];

/** What every reader takes. */
export interface ReadOptions {
  /** The fewest partitions, as far as the files can be split. By default the input's size decides. */
  readonly minPartitions?: number;
}

/** What every `saveAs…` takes. */
export interface SaveOptions {
  /** Replace what the path holds, once the new data is complete. By default a path that holds data is an error. */
  readonly overwrite?: boolean;
  /** `'gzip'` compresses each part and adds `.gz` to its name. */
  readonly compression?: 'gzip' | 'none';
  /** Writes each row below a `column=value/` folder for each of these columns. */
  readonly partitionBy?: string | readonly string[];
}
