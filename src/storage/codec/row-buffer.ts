import type { ClassResolver } from '../../protocol/class-resolver.js';
import { Batch, type Leaf } from './batch.js';
import { Column } from './column.js';
import { type ColumnCode, type ColumnOwner, columnCode } from './column-code.js';
import { Freezer, thaw } from './portable.js';
import { ANY, DATE, NONE, type Shape } from './shape.js';
import { Widener } from './widen.js';

/** Looking for symbol keys and for named properties on arrays costs more than storing a row, so it is not kept up. */
const CLOSELY_CHECKED_BYTES = 16 * 1024;
/** A widening copies the rows so far. Past the first rows it costs this much more, since V8 must optimise new code. */
const LATE_WIDENING_COST = 3;
/** At these totals the shape starts to settle, and then gives way to the general column. */
const SETTLING_COST = 64;
const MAX_WIDENING_COST = 136;

/**
 * Rows in growing columns. A row is copied as it is appended and built afresh as it is read, so nothing that
 * happens to either afterwards shows here. The shape widens to fit whatever comes.
 */
export class RowBuffer implements ColumnOwner {
  length = 0;
  /** Roughly the memory held; it depends only on the rows. */
  bytes = 0;
  /** Replaced as the shape widens: call it on the buffer each time. */
  append: (row: unknown) => void = this.#appendChecked;
  get: (index: number) => unknown = () => undefined;
  /** Differs whenever `append` and `get` are different code, so that a generated caller can inline them. */
  variant = -1;

  #root = new Column(NONE);
  #code: ColumnCode | undefined;
  #wideningCost = 0;
  #bytesToCheck = CLOSELY_CHECKED_BYTES;
  readonly #freezer: Freezer;
  readonly #widener: Widener;

  constructor(readonly classes: ClassResolver) {
    this.#freezer = new Freezer(classes);
    this.#widener = new Widener(classes);
  }

  /** All the rows, or those at the given indexes. */
  seal(rows?: Int32Array): Batch {
    const count = rows ? rows.length : this.length;
    const leaves: Leaf[] = [];
    this.#root.seal(count, rows, this.#freezer, leaves);
    return new Batch(this.#root.shape, count, leaves);
  }

  clear(): void {
    this.#root.clear();
    this.length = 0;
    this.bytes = 0;
  }

  /** Lets go of the larger strings that the rows' strings were cut from. */
  detachStrings(): void {
    this.#root.detachStrings();
  }

  misfit(row: unknown): void {
    const current = this.#root.shape;
    const wider = this.#widener.widen(current, row);
    this.#wideningCost += this.#bytesToCheck > 0 ? 1 : LATE_WIDENING_COST;
    this.#widener.settling = this.#wideningCost >= SETTLING_COST;
    this.#reshape(wider !== current && this.#wideningCost <= MAX_WIDENING_COST ? wider : ANY);
    this.#add(row);
  }

  freeze(value: unknown): unknown {
    const freezer = this.#freezer;
    freezer.bytes = 0;
    const portable = freezer.freeze(value);
    this.bytes += freezer.bytes;
    return portable;
  }

  thaw(portable: unknown): unknown {
    return thaw(portable, this.classes);
  }

  #appendChecked(row: unknown): void {
    const [code, before, { shape }] = [this.#code, this.bytes, this.#root];
    if (!code || this.#widener.widen(shape, row) !== shape) this.misfit(row);
    else code.append(row);
    this.#bytesToCheck -= this.bytes - before;
    if (this.#bytesToCheck <= 0) this.#publish();
  }

  #add(row: unknown): void {
    this.#code?.append(row);
  }

  #reshape(shape: Shape): void {
    const [old, count] = [this.#code, this.length];
    this.#root = new Column(shape);
    this.#code = columnCode(this.#root, this);
    this.length = 0;
    this.bytes = 0;
    for (let i = 0; old && i < count; i++) this.#add(old.get(i));
    this.#publish();
  }

  #publish(): void {
    const { shape } = this.#root;
    const code = this.#code as ColumnCode;
    const checked = this.#bytesToCheck > 0 && (shape.items.length > 0 || shape === DATE);
    this.get = code.get;
    this.append = checked ? this.#appendChecked : code.append;
    this.variant = checked ? -2 - shape.id : shape.id;
  }
}
