import { gzipSync } from 'node:zlib';
import type { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { OutputError } from '../../errors.js';
import { isRecord } from '../../values/records.js';
import { kindOf } from '../../values/value-kinds.js';
import type { ByteSink, OpenPiece, RowEncoder } from '../output/row-encoder.js';
import { FieldTracker, type Tally } from './field-tracker.js';
import { orPlaceholder, PLACEHOLDER, schemaOf } from './schema-elements.js';
import type { Columns, ParquetOutput } from './settings.js';

const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', none: 'UNCOMPRESSED' } as const;
const MAX_GROUP_BYTES = 128 * 2 ** 20;

type Library = Pick<typeof import('hyparquet-writer'), 'ByteWriter' | 'ParquetWriter'>;

interface OpenFile {
  /** Its columns, as text to compare. */
  readonly signature: string;
  readonly sink: ByteSink;
  readonly bytes: ByteWriter;
  readonly writer: ParquetWriter;
}

export async function loadParquetEncoder(format: ParquetOutput, memoryMb: number) {
  const library = await import('hyparquet-writer');
  const groupBytes = Math.min(MAX_GROUP_BYTES, (memoryMb / 16) * 2 ** 20);
  return (open: OpenPiece) => new ParquetEncoder(open, format, groupBytes, library);
}

/** Gathers rows into row groups. A group that has a column or a type which the file lacks starts a new piece. */
export class ParquetEncoder implements RowEncoder {
  readonly #columns = new Map<string, { tracker: FieldTracker; values: unknown[] }>();
  readonly #tally: Tally = { bytes: 0, hasNegativeZero: false };
  #rows = 0;
  #file: OpenFile | undefined;
  readonly #open: OpenPiece;
  readonly #format: ParquetOutput;
  readonly #groupBytes: number;
  readonly #library: Library;

  constructor(open: OpenPiece, format: ParquetOutput, groupBytes: number, library: Library) {
    this.#open = open;
    this.#format = format;
    this.#groupBytes = groupBytes;
    this.#library = library;
  }

  /** Fixes the columns, and starts the file even if no row follows. */
  startWith(columns: Columns): void {
    for (const [name, schema] of columns) this.#column(name).tracker.declare(schema);
    this.#startFile(columns, columns);
  }

  push(row: unknown): void {
    if (!isRecord(row)) {
      throw new OutputError(
        `saveAsParquet needs rows that are objects, but one is ${kindOf(row)}. Name the columns first, as in ` +
          'map(([word, count]) => ({ word, count })).',
      );
    }
    for (const name of Object.keys(row)) {
      if (name === PLACEHOLDER) continue;
      const { tracker, values } = this.#column(name);
      while (values.length < this.#rows) values.push(null);
      values.push(tracker.take(row[name]));
    }
    this.#rows++;
    // A column that this row lacks will be padded.
    this.#tally.bytes += 8 * this.#columns.size;
    if (this.#tally.bytes >= this.#groupBytes) this.flush();
  }

  get heldBytes(): number {
    return this.#tally.bytes;
  }

  flush(): void {
    const rows = this.#rows;
    if (rows === 0) return;
    const columns: Columns = [...this.#columns].map(([name, { tracker }]) => [name, tracker.schema]);
    const stored = orPlaceholder(columns);
    const file = this.#file?.signature === JSON.stringify(columns) ? this.#file : this.#startFile(columns, stored);
    const encoding = this.#tally.hasNegativeZero ? ('PLAIN' as const) : undefined;
    const columnData = stored.map(([name, schema]) => {
      const { tracker, values = [] } = this.#columns.get(name) ?? {};
      const types = JSON.stringify(schema);
      const taken = values.splice(0);
      const data = /"timestamp(Micros|Nanos)"/.test(types) ? taken.map((value) => tracker?.settle(value)) : taken;
      while (data.length < rows) data.push(null);
      return {
        name,
        data,
        offsetIndex: false,
        encoding: /"(double|float)"/.test(types) ? encoding : undefined,
      };
    });
    file.writer.write({ columnData, rowGroupSize: rows });
    this.#pass(file);
    this.#rows = this.#tally.bytes = 0;
    this.#tally.hasNegativeZero = false;
  }

  end(): void {
    this.flush();
    this.#endFile();
  }

  #column(name: string) {
    let column = this.#columns.get(name);
    if (!column) {
      column = { tracker: new FieldTracker(name, this.#tally), values: [] };
      const type = this.#format.types.find(([typed]) => typed === name)?.[1];
      if (type) column.tracker.declare({ type });
      this.#columns.set(name, column);
    }
    return column;
  }

  #startFile(columns: Columns, stored: Columns): OpenFile {
    this.#endFile();
    const bytes = new this.#library.ByteWriter();
    const writer = new this.#library.ParquetWriter({
      writer: bytes,
      schema: schemaOf(stored),
      codec: CODECS[this.#format.codec],
      compressors: { GZIP: (page) => gzipSync(page) },
    });
    this.#file = { signature: JSON.stringify(columns), sink: this.#open(columns), bytes, writer };
    return this.#file;
  }

  #endFile(): void {
    if (!this.#file) return;
    this.#file.writer.finish();
    this.#pass(this.#file);
    this.#file = undefined;
  }

  /** Hands on what was written. The writer goes on counting offsets from the file's start, in a fresh buffer. */
  #pass({ sink, bytes }: OpenFile): void {
    sink.write(bytes.getBytes());
    bytes.buffer = new ArrayBuffer(64);
    bytes.view = new DataView(bytes.buffer);
    bytes.index = 0;
  }
}
