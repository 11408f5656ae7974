import type { FieldTest } from '../../formats/field-test.js';
import { Screen } from '../../formats/screen.js';
import { everyRow, type Selection } from '../../formats/selection.js';
import type { ColumnRange } from '../../formats/skipping.js';
import type { Condition } from '../../protocol/condition.js';
import type { Batch } from '../../storage/codec/batch.js';
import { MAX_VARIANTS, type Shape, VARIANT_BITS } from '../../storage/codec/shape.js';

const KINDS: Partial<Record<Shape['kind'], ColumnRange['kind']>> = {
  int: 'number',
  float: 'number',
  bigint: 'bigint',
  string: 'string',
  boolean: 'boolean',
  date: 'date',
};

const BOOLEANS = { values: [false, true], size: 2 };

/** A field that holds scalars of one kind, and perhaps nulls. */
interface ScalarColumn {
  readonly range: ColumnRange;
  readonly kind: Shape['kind'];
  /** The index of the scalars' first leaf. */
  readonly leaf: number;
  /** Of a union: the index of its slots' leaf, and which variant has the scalars. */
  readonly union?: { readonly slots: number; readonly variant: number };
}

const isNullish = ({ kind }: Shape): boolean => kind === 'null' || kind === 'undefined' || kind === 'absent';

function scalarColumn(shape: Shape, leaf: number): ScalarColumn | undefined {
  const variants = shape.kind === 'union' ? shape.items : [shape];
  const [scalars, ...more] = variants.filter((variant) => !isNullish(variant));
  const kind = scalars && KINDS[scalars.kind];
  if (!kind || more.length > 0) return undefined;
  const range = { kind, others: variants.filter(isNullish).map((each) => (each.kind === 'null' ? null : undefined)) };
  if (scalars === shape) return { range, kind: scalars.kind, leaf };
  return { range, kind: scalars.kind, leaf: leaf + 1, union: { slots: leaf, variant: variants.indexOf(scalars) } };
}

/** An instance has none, since its class may have a getter for a field that it lacks. */
function scalarColumns({ kind, keys, items, classId }: Shape): Map<string, ScalarColumn | undefined> {
  const columns = new Map<string, ScalarColumn | undefined>();
  if (classId !== undefined || (kind !== 'object' && kind !== 'tuple')) return columns;
  let leaf = 0;
  for (const [index, item] of items.entries()) {
    const name = kind === 'tuple' ? `${index}` : keys[index];
    columns.set(name, columns.has(name) ? undefined : scalarColumn(item, leaf));
    leaf += item.leaves;
  }
  return columns;
}

/** Screens the batches of a cache, a checkpoint or a shuffle. */
export class BatchScreen {
  readonly #screen: Screen;
  #shape: Shape | undefined;
  #columns = new Map<string, ScalarColumn | undefined>();

  constructor(condition: Condition) {
    this.#screen = new Screen(condition);
  }

  /** The rows that may pass. They last until the next call. */
  select(batch: Batch): Selection {
    const screen = this.#screen;
    if (batch.shape !== this.#shape) {
      this.#shape = batch.shape;
      this.#columns = scalarColumns(batch.shape);
      screen.prepare((field) => this.#columns.get(field)?.range);
    }
    let kept = everyRow(0, batch.length);
    for (const test of screen.nextTests()) {
      const column = this.#columns.get(test.field) as ScalarColumn;
      kept = (column.union ? amongRagged : amongScalars)(test, batch, column, kept, screen.roomFor(batch.length));
    }
    screen.noteKept(kept.length, batch.length);
    return kept;
  }
}

function amongScalars(
  test: FieldTest,
  { leaves }: Batch,
  { kind, leaf }: ScalarColumn,
  among: Selection,
  kept: Int32Array,
): Selection {
  // A boolean is stored as a number, which a test would take for one.
  if (kind === 'boolean') return test.amongCodes(leaves[leaf] as Int32Array, BOOLEANS, among, kept);
  if (kind !== 'string') return test.amongValues(leaves[leaf] as ArrayLike<unknown>, among, kept);
  const [places, strings] = [leaves[leaf] as Int32Array, leaves[leaf + 1] as string | string[]];
  if (typeof strings === 'string') return test.amongTexts(strings, places, among, kept);
  return test.amongCodes(places, { values: strings, size: strings.length }, among, kept);
}

function amongRagged(
  test: FieldTest,
  batch: Batch,
  column: ScalarColumn,
  among: Selection,
  kept: Int32Array,
): Selection {
  const { slots: slotsLeaf, variant } = column.union as NonNullable<ScalarColumn['union']>;
  const slots = batch.leaves[slotsLeaf] as Int32Array;
  const positions = new Int32Array(among.length);
  let scalars = 0;
  for (let at = 0; at < among.length; at++) {
    const slot = slots[among[at]];
    if ((slot & (MAX_VARIANTS - 1)) === variant) positions[scalars++] = slot >>> VARIANT_BITS;
  }
  const passing = amongScalars(test, batch, column, positions.subarray(0, scalars), positions);
  const keepsOthers = column.range.others.some((value) => test.mayPass(value));
  let count = 0;
  for (let at = 0, next = 0; at < among.length; at++) {
    const slot = slots[among[at]];
    const isScalar = (slot & (MAX_VARIANTS - 1)) === variant;
    const passes = isScalar && next < passing.length && passing[next] === slot >>> VARIANT_BITS;
    if (passes) next++;
    if (isScalar ? passes : keepsOthers) kept[count++] = among[at];
  }
  return kept.subarray(0, count);
}
