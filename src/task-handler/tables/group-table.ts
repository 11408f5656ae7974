import type { ClassResolver } from '../../protocol/class-resolver.js';
import { Meter } from '../../storage/codec/meter.js';
import { RowBuffer } from '../../storage/codec/row-buffer.js';
import type { Account } from '../memory-pool.js';
import type { Sink } from '../pipeline/fragment.js';
import type { Workspace } from '../spill/workspace.js';
import { type BucketOrder, doubled, orderByBucket } from './bucket-order.js';
import { detachKeys, isPlainKey, KEYS_AT_ONCE, KeyTable } from './key-table.js';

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
  /** Columns keep the strings that they are given, and count each character as one byte. */
  readonly #meter = new Meter();
  readonly #account: Account;
  readonly #budget: number;

  constructor(inputs: number, workspace: Workspace) {
    const { classes } = workspace;
    this.#account = workspace.forTable();
    this.#budget = workspace.tableBytes;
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
    const columns = this.sides.reduce((sum, { values }) => sum + values.bytes * 1.5 + values.length * 12, 0);
    return this.keys.bytes + columns + this.#meter.wideBytes;
  }

  /** Tells the pool what the table takes now, and gives whether that is past its budget. */
  weigh(): boolean {
    const { bytes } = this;
    this.#account.hold(bytes);
    return bytes > this.#budget;
  }

  /** Adds pairs to one side, and calls `onFull` soon after the table has passed its budget. */
  sink(input: number, onFull: () => void): Sink {
    const [side, keyTable] = [this.sides[input], this.keys];
    const check = (): unknown => this.weigh() && onFull();
    return {
      drain: () => detachKeys(side.waitingKeys, side.waiting),
      fragment: () => ({
        id: `group ${side.values.variant}`,
        constants: { keys: keyTable, target: side, values: side.values, meter: this.#meter, checkSize: check },
        write(loop, { keys, target, values, meter, checkSize }) {
          const [key, value] = loop.pair();
          const [row, bytes] = [loop.value('index', `${values}.length`), loop.value('bytesBefore', `${values}.bytes`)];
          const keyBytes = loop.name('keyBytes');
          loop.line(`let ${keyBytes} = 0;`);
          loop.line(`if (${row} === ${target}.ids.length) ${target}.grow();`);
          loop.line(`if (${isPlainKey(key)}) ${target}.waitingKeys[${target}.waiting++] = ${key};`);
          loop.line('else {', `${target}.settle();`, `${keyBytes} = -${keys}.bytes;`);
          loop.line(`${target}.ids[${row}] = ${keys}.idOf(${key});`, `${keyBytes} += ${keys}.bytes;`, '}');
          loop.line(`${values}.append(typeof ${value} === 'number' ? ${value} : ${meter}.keep(${value}));`);
          loop.line(`if ((${row} + 1) % ${KEYS_AT_ONCE} === 0 || ${values}.bytes - ${bytes} + ${keyBytes} > 4096) {`);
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
    this.#meter.wideBytes = 0;
    this.#meter.forgetShared();
    this.#account.hold(0);
  }
}
