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
