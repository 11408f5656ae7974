import { generated } from '../../storage/codec/generate.js';
import type { Account } from '../memory-pool.js';
import { type Chunk, pairRanges } from '../pipeline/chunk.js';
import type { Fragment, Sink } from '../pipeline/fragment.js';
import type { Workspace } from '../spill/workspace.js';
import { FirstValues } from './first-values.js';
import { detachKeys, isPlainKey, KEYS_AT_ONCE, KeyTable } from './key-table.js';
import { type Merge, TableGauge } from './table-gauge.js';

/** How to start a key's combined value, and how to add to it. */
export interface CombineFunctions {
  readonly id: string;
  readonly create: (value: unknown) => unknown;
  readonly merge: Merge;
  /** Whether `create` gives no more than a copy. */
  readonly copies?: boolean;
}

type MergeAll = (table: CombineTable, count: number, functions: CombineFunctions, ids: Int32Array) => void;

const FIRST_ROUND_ROWS = 16;
/** Past this many keys, a new key's object waits in `FirstValues` for a second one. */
const MAX_EAGER_KEYS = 1024;
const IN_COLUMNS = Symbol('kept in FirstValues');

const waitingIds = new Int32Array(KEYS_AT_ONCE);

/** Totals that are numbers cost the gauge nothing. */
function mergeSource(
  id: string,
  value: string,
  { table, values, gauge, create, merge }: Record<string, string>,
): string {
  return `if (${id} === ${values}.length) {
      if (typeof ${value} !== 'object' || !${table}.setAside(${value})) {
        const made = ${create}(${value});
        ${values}.push(typeof made === 'number' ? made : ${gauge}.made(made));
      }
    } else if (typeof ${values}[${id}] === 'number') {
      const made = ${merge}(${values}[${id}], ${value});
      ${values}[${id}] = typeof made === 'number' ? made : ${gauge}.made(made);
    } else if (typeof ${values}[${id}] === 'symbol') {
      ${values}[${id}] = ${gauge}.made(${merge}(${table}.valueAt(${id}), ${value}));
    } else if (--${gauge}.untilProbe > 0) ${values}[${id}] = ${merge}(${values}[${id}], ${gauge}.given(${value}));
    else ${values}[${id}] = ${gauge}.probe(${values}[${id}], ${value}, ${merge});`;
}

/**
 * One combined value for each key. Pairs of a plain key and a number wait to be looked up together, since nothing can
 * change them meanwhile; any other pair is merged at once, after those. Its size is looked at after each round of rows.
 */
export class CombineTable {
  readonly keys: KeyTable;
  /** Not a literal, whose one allocation site would box every stage's numbers once any stage held objects. */
  readonly values: unknown[] = Array.of();
  readonly gauge: TableGauge;
  waitingKeys: unknown[] = new Array(KEYS_AT_ONCE);
  readonly waitingValues = new Float64Array(KEYS_AT_ONCE);
  waiting = 0;
  /** Counts every row, so that where the table fills does not depend on how its input was cut into chunks. */
  untilRoundEnds = FIRST_ROUND_ROWS;
  #roundRows = FIRST_ROUND_ROWS;
  #bytesBeforeRound = 0;
  /** What one round may add. */
  readonly #roundBytes: number;
  readonly #account: Account;
  #firstValues: FirstValues | undefined;
  readonly #workspace: Workspace;
  readonly #mergeAll: MergeAll;
  readonly #functions: CombineFunctions;
  readonly #onFull: (table: CombineTable) => void;

  constructor(functions: CombineFunctions, workspace: Workspace, onFull: (table: CombineTable) => void) {
    this.#functions = functions;
    this.#onFull = onFull;
    this.#workspace = workspace;
    this.keys = new KeyTable(workspace.classes);
    this.gauge = new TableGauge(this.values, workspace.tableBytes);
    this.#roundBytes = workspace.tableBytes / 8;
    this.#account = workspace.forTable();
    const names = { table: 'table', values: 'values', gauge: 'gauge', create: 'create', merge: 'merge' };
    this.#mergeAll = generated<MergeAll>(
      `merge ${functions.id}`,
      () => `function mergeAll(table, count, { create, merge }, ids) {
        const { values, gauge, waitingValues } = table;
        for (let i = 0; i < count; i++) {
          const id = ids[i];
          ${mergeSource('id', 'waitingValues[i]', names)}
        }
      }`,
    );
  }

  /** Whether large rows have ended the round early. */
  get hasSwollen(): boolean {
    return this.#growth > this.#roundBytes;
  }

  get #growth(): number {
    return this.#knownBytes + this.gauge.bytesAtMost - this.#bytesBeforeRound;
  }

  /** All that the gauge does not measure. */
  get #knownBytes(): number {
    return this.keys.bytes + (this.#firstValues?.bytes ?? 0);
  }

  /** Keeps a new key's value in columns, if that is worth it. */
  setAside(value: unknown): boolean {
    if (!this.#functions.copies || this.values.length < MAX_EAGER_KEYS) return false;
    this.#firstValues ??= new FirstValues(this.#workspace.classes);
    this.#firstValues.put(this.values.length, value);
    this.values.push(IN_COLUMNS);
    return true;
  }

  valueAt(id: number): unknown {
    const value = this.values[id];
    return value === IN_COLUMNS ? this.#firstValues?.take(id) : value;
  }

  sink(): Sink {
    const { id, create, merge } = this.#functions;
    const write: Fragment['write'] = (loop, names) => {
      const { table, keys } = names;
      const [key, value] = loop.pair();
      loop.line(`if (typeof ${value} === 'number' && ${isPlainKey(key)}) {`);
      loop.line(`${table}.waitingKeys[${table}.waiting] = ${key};`);
      loop.line(`${table}.waitingValues[${table}.waiting++] = ${value};`);
      loop.line('} else {', `if (${table}.waiting > 0) ${table}.settle();`);
      loop.line(mergeSource(loop.value('id', `${keys}.idOf(${key})`), value, names));
      loop.line(`if (${table}.hasSwollen) ${table}.untilRoundEnds = 1;`, '}');
      loop.line(`if (--${table}.untilRoundEnds === 0) ${table}.endRound();`);
    };
    const { keys, values, gauge } = this;
    const fragment = { id: `combine ${id}`, constants: { table: this, keys, values, gauge, create, merge }, write };
    const drain = (): undefined => {
      detachKeys(this.waitingKeys, this.waiting);
      this.#firstValues?.endChunk();
    };
    return { fragment: () => fragment, drain };
  }

  settle(): void {
    const count = this.waiting;
    this.waiting = 0;
    this.keys.idsOf(this.waitingKeys, count, waitingIds, 0);
    this.#mergeAll(this, count, this.#functions, waitingIds);
  }

  endRound(): void {
    this.settle();
    // Storing young strings in an old array would cost a write barrier for each.
    this.waitingKeys = new Array(KEYS_AT_ONCE);
    this.#roundRows = this.hasSwollen ? Math.ceil(this.#roundRows / 4) : Math.min(2 * this.#roundRows, KEYS_AT_ONCE);
    this.untilRoundEnds = this.#roundRows;
    const { keys, gauge } = this;
    if (gauge.isFull(this.#knownBytes) && keys.size > 1) this.#onFull(this);
    this.#account.hold(this.#knownBytes + gauge.bytes);
    this.#bytesBeforeRound = this.#knownBytes + gauge.bytesAtMost;
  }

  /** Gives every pair, and then empties the table. */
  *empty(): Generator<Chunk> {
    this.settle();
    const { keys, values } = this;
    yield* pairRanges(
      keys.size,
      (id) => keys.keyAt(id),
      (id) => this.valueAt(id),
    );
    this.keys.clear();
    this.#firstValues?.clear();
    values.length = 0;
    this.gauge.noteEmptied();
    this.#account.hold(0);
  }
}
