import { OutputError } from '../../errors.js';
import type { FolderValueType, PartSpec } from '../../protocol/files.js';
import { type Fields, getField, isRecord, setField } from '../../values/records.js';
import { kindOf } from '../../values/value-kinds.js';
import { emptyTag, folderName, folderValueType } from '../folder-columns.js';
import type { Writer } from '../format.js';
import { writerOf } from '../registry.js';
import type { RowEncoder } from './row-encoder.js';

const ROWS_BETWEEN_CHECKS = 1024;

interface Route {
  readonly folder: string;
  readonly tags: string;
  readonly next: Map<unknown, Route>;
  encoder?: RowEncoder;
}

/** Sends each row to the encoder of its `column=value/` folder, and bounds what they hold between them. */
export class FolderRouter implements RowEncoder {
  readonly types: Set<FolderValueType>[];
  readonly #root: Route = { folder: '', tags: '', next: new Map() };
  readonly #encoders = new Map<string, RowEncoder>();
  #untilCheck = ROWS_BETWEEN_CHECKS;
  readonly #spec: PartSpec;
  readonly #writer: Writer;
  readonly #budgetBytes: number;
  readonly #encoderFor: (name: string) => RowEncoder;

  constructor(spec: PartSpec, budgetBytes: number, encoderFor: (name: string) => RowEncoder) {
    this.#spec = spec;
    this.#writer = writerOf(spec.format.kind);
    this.#budgetBytes = budgetBytes;
    this.#encoderFor = encoderFor;
    this.types = spec.partitionBy.map(() => new Set());
  }

  push(row: unknown): void {
    if (!isRecord(row)) {
      throw new OutputError(`partitionBy needs rows that are objects, but one is ${kindOf(row)}. Map rows to objects.`);
    }
    const route = this.#routeOf(row);
    route.encoder ??= this.#encoderOf(route.folder + this.#spec.name + route.tags);
    route.encoder.push(this.#remainderOf(row));
    if (--this.#untilCheck > 0) return;
    this.#untilCheck = Math.max(ROWS_BETWEEN_CHECKS, this.#encoders.size);
    if (this.heldBytes > this.#budgetBytes) this.flush();
  }

  get heldBytes(): number {
    let bytes = 0;
    for (const encoder of this.#encoders.values()) bytes += encoder.heldBytes;
    return bytes;
  }

  flush(): void {
    for (const encoder of this.#encoders.values()) encoder.flush();
  }

  end(): void {
    for (const encoder of this.#encoders.values()) encoder.end();
  }

  #encoderOf(name: string): RowEncoder {
    const encoder = this.#encoders.get(name) ?? this.#encoderFor(name);
    this.#encoders.set(name, encoder);
    return encoder;
  }

  #routeOf(row: Fields): Route {
    let route = this.#root;
    for (const [level, column] of this.#spec.partitionBy.entries()) {
      const value = getField(row, column);
      const type = folderValueType(column, value);
      if (type) this.types[level].add(type);
      const key = value instanceof Date ? `\ud800${value.getTime()}` : value;
      let next = route.next.get(key);
      if (!next) {
        const tag = value === '' ? emptyTag(this.#spec.partitionBy.length - level) : '';
        next = { folder: `${route.folder}${folderName(column, value)}/`, tags: route.tags + tag, next: new Map() };
        route.next.set(key, next);
      }
      route = next;
    }
    return route;
  }

  /** As in Spark, the folder alone holds the column. */
  #remainderOf(row: Fields): unknown {
    const remainder: Fields = {};
    for (const name of Object.keys(row))
      if (!this.#spec.partitionBy.includes(name)) setField(remainder, name, row[name]);
    return this.#writer.storedRow ? this.#writer.storedRow(remainder, row) : remainder;
  }
}
