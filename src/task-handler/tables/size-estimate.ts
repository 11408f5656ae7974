const SAMPLES = 8;
const MAX_DEPTH = 6;

/** Roughly the heap that a value takes. Large collections are sampled, in a way that gives the same answer each time. */
export function estimateSize(value: unknown, depth = 0): number {
  if (typeof value === 'string') return 24 + value.length;
  if (typeof value !== 'object' || value === null || depth === MAX_DEPTH) return 16;
  if (Array.isArray(value)) return 56 + estimateElements(value, SAMPLES, depth + 1);
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return 160 + value.byteLength;
  if (value instanceof Map || value instanceof Set) {
    let [bytes, seen] = [0, 0];
    for (const member of value) {
      bytes += estimateSize(member, depth + 1);
      if (++seen === SAMPLES) break;
    }
    return 200 + value.size * (24 + bytes / Math.max(seen, 1));
  }
  return 32 + estimateElements(Object.values(value), SAMPLES, depth + 1);
}

/** The first elements are measured one by one: in a table, those belong to the hot keys. */
export function estimateElements(values: readonly unknown[], samples: number, depth = 0): number {
  const measured = Math.min(values.length, samples);
  let bytes = 8 * values.length;
  for (let i = 0; i < measured; i++) bytes += estimateSize(values[i], depth);
  const stride = Math.max(1, (values.length - measured) / samples);
  for (let i = measured; i < values.length; i += stride) bytes += stride * estimateSize(values[Math.floor(i)], depth);
  return bytes;
}
