import type { ClassResolver } from '../../protocol/class-resolver.js';
import { RowBuffer } from '../../storage/codec/row-buffer.js';
import type { Sink } from '../pipeline/fragment.js';
import { type BucketOrder, doubled, orderByBucket } from './bucket-order.js';
import { isPlainKey, KEYS_AT_ONCE, KeyTable } from './key-table.js';

/** One input's values, in order of arrival, each with its key's id. */
export class GroupSide {
  ids = new Int32Array(16);
  readonly values: RowBuffer;
  /** The keys of the last rows, whose ids are not yet known. */
  waitingKeys: unknown[] = new Array(KEYS_AT_ONCE);
  waiting = 0;
  readonly #keys: KeyTable;

  constructor(keys: KeyTable, classes: ClassResolver) {
    this.#keys = keys;
    this.values = new RowBuffer(classes);
  }

  settle(): void {
    if (this.waiting === 0) return;
    this.#keys.idsOf(this.waitingKeys, this.waiting, this.ids, this.values.length - this.waiting);
    // Storing young strings in an old array would cost a write barrier for each.
    if (this.waiting === KEYS_AT_ONCE) this.waitingKeys = new Array(KEYS_AT_ONCE);
    this.waiting = 0;
  }

  grow(): void {
    this.ids = doubled(this.ids);
  }
}

/** Values by key, for one or more inputs. They stay in columns, not an array a key, until they are read. */
export class GroupTable {
  readonly sides: readonly GroupSide[];
  readonly #keys: KeyTable;

  constructor(inputs: number, classes: ClassResolver) {
    this.#keys = new KeyTable(classes);
    this.sides = Array.from({ length: inputs }, () => new GroupSide(this.#keys, classes));
  }

  /** Those of all the pairs so far. */
  get keys(): KeyTable {
    for (const side of this.sides) side.settle();
    return this.#keys;
  }

  get bytes(): number {
    // Columns double as they grow, and ordering the rows takes an index for each.
    return this.sides.reduce((sum, { values }) => sum + values.bytes * 1.5 + values.length * 12, this.keys.bytes);
  }

  /** Adds pairs to one side, and calls `check` every so often. */
  sink(input: number, check: () => void): Sink {
    const [side, keyTable] = [this.sides[input], this.keys];
    return {
      fragment: () => ({
        id: `group ${side.values.variant}`,
        constants: { keys: keyTable, target: side, values: side.values, checkSize: check },
        write(loop, { keys, target, values, checkSize }) {
          const [key, value] = loop.pair();
          const [row, bytes] = [loop.value('index', `${values}.length`), loop.value('bytesBefore', `${values}.bytes`)];
          loop.line(`if (${row} === ${target}.ids.length) ${target}.grow();`);
          loop.line(`if (${isPlainKey(key)}) ${target}.waitingKeys[${target}.waiting++] = ${key};`);
          loop.line('else {', `${target}.settle();`, `${target}.ids[${row}] = ${keys}.idOf(${key});`, '}');
          loop.line(`${values}.append(${value});`);
          loop.line(`if ((${row} + 1) % ${KEYS_AT_ONCE} === 0 || ${values}.bytes - ${bytes} > 4096) {`);
          loop.line(`${target}.settle();`, `${checkSize}();`, '}');
        },
      }),
    };
  }

  order(input: number): BucketOrder {
    const { ids, values } = this.sides[input];
    return orderByBucket(ids, values.length, this.keys.size);
  }

  /** Gives every pair away, in order of arrival, and empties the table. */
  moveTo(add: (input: number, key: unknown, value: unknown) => void): void {
    const { keys } = this;
    for (const [input, { ids, values }] of this.sides.entries()) {
      for (let row = 0; row < values.length; row++) add(input, keys.keyAt(ids[row]), values.get(row));
    }
    this.clear();
  }

  clear(): void {
    this.keys.clear();
    for (const side of this.sides) side.values.clear();
  }
}
