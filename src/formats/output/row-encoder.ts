import { OutputError } from '../../errors.js';
import type { Columns } from '../../protocol/files.js';

export interface ByteSink {
  /** Takes ownership of the bytes. */
  write(bytes: Uint8Array): void;
}

/** Starts the next piece of a part. */
export type OpenPiece = (columns?: Columns) => ByteSink;

/** Turns the rows of one part into bytes. */
export interface RowEncoder {
  push(row: unknown): void;
  /** Roughly how much memory `flush` would free. */
  readonly heldBytes: number;
  flush(): void;
  end(): void;
}

export type MakeEncoder = (open: OpenPiece) => RowEncoder;

/** `path` is `row`, or leads from there to a field. */
export function fieldless(path: string): OutputError {
  return new OutputError(
    `Every ${path} is an object with no fields${path === 'row' ? ', apart from any partitionBy columns' : ''}, ` +
      'which a table cannot hold. Give it a field, or leave it out.',
  );
}
