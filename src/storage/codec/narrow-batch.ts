import { fieldsOf, type Need, partOf, takesMilliseconds, WHOLE } from '../../protocol/need.js';
import { Batch } from './batch.js';
import { ANY, DATE, FLOAT, isOptional, nested, type Shape, UNDEFINED } from './shape.js';

interface Narrowing {
  readonly of: Shape;
  readonly shape: Shape;
  /** The indexes of the leaves that are kept. */
  readonly leaves: readonly number[];
}

/** The last for each need: batches of one shape come in runs. */
const narrowings = new WeakMap<Need, Narrowing>();

/** A view of the columns that serve a need. It is for reading: its shape may be one that no frame can hold. */
export function narrowBatch(batch: Batch, need: Need): Batch {
  let narrowing = narrowings.get(need);
  if (narrowing?.of !== batch.shape) {
    const leaves: number[] = [];
    narrowing = { of: batch.shape, shape: narrow(batch.shape, need, 0, leaves), leaves };
    narrowings.set(need, narrowing);
  }
  if (narrowing.shape === batch.shape) return batch;
  return new Batch(
    narrowing.shape,
    batch.length,
    narrowing.leaves.map((index) => batch.leaves[index]),
  );
}

export const hasGeneralColumn = (shape: Shape): boolean => shape === ANY || shape.items.some(hasGeneralColumn);

/** Adds to `kept` the leaves of the narrower shape. Those of `shape` start at `first`. */
function narrow(shape: Shape, need: Need, first: number, kept: number[]): Shape {
  if (need.use === 'nothing' && !isOptional(shape)) return shape.leaves === 0 ? shape : UNDEFINED;
  for (let leaf = 0; leaf < shape.ownLeaves; leaf++) kept.push(first + leaf);
  const { kind, classId } = shape;
  if (kind !== 'tuple' && kind !== 'object' && kind !== 'list' && kind !== 'union') {
    return shape === DATE && takesMilliseconds(need) ? FLOAT : shape;
  }
  const items: Shape[] = [];
  const keys: string[] = [];
  let next = first + shape.ownLeaves;
  for (const [i, item] of shape.items.entries()) {
    const part = needOfItem(shape, i, need);
    if (part) items.push(narrow(item, part, next, kept));
    if (part && kind === 'object') keys.push(shape.keys[i]);
    next += item.leaves;
  }
  return nested(kind, items, keys, classId);
}

/** Nothing for an object's member that may be left out. */
function needOfItem({ kind, keys, classId }: Shape, index: number, need: Need): Need | undefined {
  if (kind === 'union') return need;
  if (kind === 'tuple') return partOf(need, `${index}`);
  if (kind === 'list') return need.fields.some(([name]) => /^\d+$/.test(name)) ? WHOLE : partOf(need, '0');
  if (classId !== undefined) return WHOLE;
  return fieldsOf(need)?.every(([name]) => name !== keys[index]) ? undefined : partOf(need, keys[index]);
}
