import { type Need, partOf } from '../../protocol/need.js';
import { Batch, type Leaf } from '../../storage/codec/batch.js';
import { FLOAT, INT, nested, type Shape, vectorOf } from '../../storage/codec/shape.js';

const MIN_WIDTH = 4;

/** Integers take twice the room in a vector, so most members must be fractions. */
function isVector({ kind, items }: Shape): boolean {
  const count = (shape: Shape): number => items.filter((item) => item === shape).length;
  const allNumbers = count(FLOAT) + count(INT) === items.length;
  return kind === 'tuple' && items.length >= MIN_WIDTH && allNumbers && count(INT) * 4 <= items.length;
}

const hasVectors = (shape: Shape): boolean => isVector(shape) || shape.items.some(hasVectors);

/** Whether the rows have vectors, and `lent` keeps none of them. One of a list is never lent, since it has many at once. */
export function lendsVectors(shape: Shape, lent: Need): boolean {
  if (lent.use !== 'parts' || shape.classId !== undefined) return false;
  const holders = [...shape.items.keys()].filter((index) => holdsVector(shape.items[index]));
  if (shape.kind !== 'tuple' && shape.kind !== 'object') return shape.kind === 'vector';
  const nameOf = (index: number): string => (shape.kind === 'tuple' ? `${index}` : shape.keys[index]);
  return holders.length > 0 && holders.every((index) => lendsVectors(shape.items[index], partOf(lent, nameOf(index))));
}

const holdsVector = ({ kind, items }: Shape): boolean => kind === 'vector' || items.some(holdsVector);

function interleave(columns: readonly (Int32Array | Float64Array)[]): Float64Array {
  const numbers = new Float64Array(columns.length * columns[0].length);
  for (const [member, column] of columns.entries()) {
    scatter(column instanceof Float64Array ? column : new Float64Array(column), numbers, member, columns.length);
  }
  return numbers;
}

function scatter(column: Float64Array, numbers: Float64Array, first: number, step: number): void {
  for (let row = 0, at = first, { length } = column; row < length; row++, at += step) numbers[at] = column[row];
}

/** The same rows, with each point's numbers side by side. An iterative job then scans one column instead of many. */
export function withVectors(batch: Batch): Batch {
  if (!hasVectors(batch.shape)) return batch;
  const [rest, leaves] = [[...batch.leaves], [] as Leaf[]];
  const move = (shape: Shape): Shape => {
    const { kind, items, keys, classId } = shape;
    if (isVector(shape)) {
      leaves.push(interleave(rest.splice(0, items.length) as Float64Array[]));
      return vectorOf(items.length);
    }
    leaves.push(...rest.splice(0, shape.ownLeaves));
    return kind === 'tuple' || kind === 'object' || kind === 'list' || kind === 'union'
      ? nested(kind, items.map(move), keys, classId)
      : shape;
  };
  return new Batch(move(batch.shape), batch.length, leaves);
}
