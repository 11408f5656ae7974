import { runInNewContext } from 'node:vm';
import { requireHere } from '../../require-here.js';

// Loading it takes milliseconds, and most programs never need it.
const v8 = (): typeof import('node:v8') => requireHere('node:v8');

/** V8 counts the young generation in its limit, although nothing that lasts can be kept there. */
const MAX_YOUNG_BYTES = (Number.parseInt(process.versions.node, 10) > 22 ? 192 : 48) * 2 ** 20;
/** Past this share of its limit, V8 may give up on a heap that keeps growing. */
const MAX_SHARE_USED = 0.9;

let gc: (() => void) | undefined;

/** A full collection, now. */
export function collectGarbage(): void {
  if (!gc) {
    const wasExposed = runInNewContext('typeof gc') === 'function';
    v8().setFlagsFromString('--expose-gc');
    gc = runInNewContext('gc') as () => void;
    if (!wasExposed) v8().setFlagsFromString('--no-expose-gc');
  }
  gc();
}

export function heapLimitBytes(): number {
  const limit = v8().getHeapStatistics().heap_size_limit;
  return Math.max(limit - MAX_YOUNG_BYTES, limit / 4);
}

/** Whether the heap can take that many more bytes. Running out of it aborts the process, and cannot be caught. */
export function heapHasRoomFor(bytes: number): boolean {
  const fits = (): boolean => v8().getHeapStatistics().used_heap_size + bytes < heapLimitBytes() * MAX_SHARE_USED;
  if (fits()) return true;
  collectGarbage();
  return fits();
}
