import { generated } from '../../storage/codec/generate.js';
import { type Chunk, pairRanges } from '../pipeline/chunk.js';
import { type Fragment, type Sink, sinkOf } from '../pipeline/fragment.js';
import type { Workspace } from '../spill/workspace.js';
import { isPlainKey, KEYS_AT_ONCE, KeyTable } from './key-table.js';
import { TableGauge } from './table-gauge.js';

export type Merge = (combined: unknown, value: unknown) => unknown;

/** How to start a key's combined value, and how to add to it. */
export interface CombineFunctions {
  readonly id: string;
  readonly create: (value: unknown) => unknown;
  readonly merge: Merge;
}

type MergeAll = (table: CombineTable, count: number, functions: CombineFunctions, ids: Int32Array) => void;

const FIRST_CHECK_ROWS = 16;

const waitingIds = new Int32Array(KEYS_AT_ONCE);

const mergeSource = (id: string, value: string, values: string, create: string, merge: string): string =>
  `if (${id} < ${values}.length) ${values}[${id}] = ${merge}(${values}[${id}], ${value});
  else ${values}.push(${create}(${value}));`;

/**
 * One combined value for each key. Pairs of a plain key and a number wait to be looked up together, since nothing can
 * change them meanwhile; any other pair is merged at once, after those.
 */
export class CombineTable {
  readonly keys: KeyTable;
  /** Not a literal, whose one allocation site would box every stage's numbers once any stage held objects. */
  readonly values: unknown[] = Array.of();
  waitingKeys: unknown[] = new Array(KEYS_AT_ONCE);
  readonly waitingValues = new Float64Array(KEYS_AT_ONCE);
  waiting = 0;
  /** Counts every row, so that where the table fills does not depend on how its input was cut into chunks. */
  untilRoundEnds = FIRST_CHECK_ROWS;
  /** Rows from the end of this round. */
  #untilCheck = 0;
  readonly #gauge: TableGauge;
  readonly #mergeAll: MergeAll;
  readonly #functions: CombineFunctions;
  readonly #onFull: (table: CombineTable) => void;

  constructor(functions: CombineFunctions, workspace: Workspace, onFull: (table: CombineTable) => void) {
    this.#functions = functions;
    this.#onFull = onFull;
    this.keys = new KeyTable(workspace.classes);
    this.#gauge = new TableGauge(workspace.tableBytes, FIRST_CHECK_ROWS);
    this.#mergeAll = generated<MergeAll>(
      `merge ${functions.id}`,
      () => `function mergeAll({ values, waitingValues }, count, { create, merge }, ids) {
        for (let i = 0; i < count; i++) {
          ${mergeSource('ids[i]', 'waitingValues[i]', 'values', 'create', 'merge')}
        }
      }`,
    );
  }

  sink(): Sink {
    const { id, create, merge } = this.#functions;
    const write: Fragment['write'] = (loop, { table, keys, values, create: start, merge: add }) => {
      const [key, value] = loop.pair();
      loop.line(`if (typeof ${value} === 'number' && ${isPlainKey(key)}) {`);
      loop.line(
        `${table}.waitingKeys[${table}.waiting] = ${key};`,
        `${table}.waitingValues[${table}.waiting++] = ${value};`,
      );
      loop.line('} else {', `if (${table}.waiting > 0) ${table}.settle();`);
      loop.line(mergeSource(loop.value('id', `${keys}.idOf(${key})`), value, values, start, add), '}');
      loop.line(`if (--${table}.untilRoundEnds === 0) ${table}.endRound();`);
    };
    return sinkOf({
      id: `combine ${id}`,
      constants: { table: this, keys: this.keys, values: this.values, create, merge },
      write,
    });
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
    if (this.#untilCheck === 0) {
      if (this.#gauge.isFull(this.keys.bytes, this.values) && this.keys.size > 1) this.#onFull(this);
      this.#untilCheck = this.#gauge.rowsBetweenChecks;
    }
    this.untilRoundEnds = Math.min(KEYS_AT_ONCE, this.#untilCheck);
    this.#untilCheck -= this.untilRoundEnds;
  }

  /** Gives every pair, and then empties the table. */
  *empty(): Generator<Chunk> {
    this.settle();
    const { keys, values } = this;
    yield* pairRanges(
      keys.size,
      (id) => keys.keyAt(id),
      (id) => values[id],
    );
    this.keys.clear();
    values.length = 0;
    this.#gauge.noteEmptied();
  }
}
