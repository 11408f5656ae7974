import { OutputError } from '../../errors.js';
import { type Fields, isRecord } from '../../values/records.js';
import { kindOf, MAX_RECORD_DEPTH, tooDeep } from '../../values/value-kinds.js';

/** A value that JSON.stringify would alter, and the way to it. */
interface Misfit {
  readonly value: unknown;
  path: string;
}

/**
 * JSON that says what the value says. Unlike JSON.stringify it writes a BigInt's digits and the sign of -0, and refuses
 * what would turn into `null` or `{}`. A field that is `undefined` is left out, which reads back the same.
 */
export function jsonText(value: unknown): string {
  const misfit = findMisfit(value, 0, false);
  if (!misfit) return JSON.stringify(value);
  const refused = findMisfit(value, 0, true);
  if (!refused) return spell(value);
  const what = typeof refused.value === 'number' ? refused.value : kindOf(refused.value);
  throw new OutputError(
    `JSON cannot hold ${refused.value instanceof Date ? 'an invalid Date' : what}, found at row${refused.path}. ` +
      'Map it to a value that JSON has, such as null or a string, or use saveAsObjectFile.',
  );
}

/** Plain digits past 2^53 would be read back as a BigInt. */
const needsSpelling = (value: number) => Object.is(value, -0) || Math.abs(value) > Number.MAX_SAFE_INTEGER;
const hasToJson = (value: object): value is { toJSON(): unknown } => typeof (value as Fields).toJSON === 'function';

function findMisfit(value: unknown, depth: number, canSpell: boolean): Misfit | undefined {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return undefined;
  if (typeof value === 'number' && Number.isFinite(value) && (canSpell || !needsSpelling(value))) return undefined;
  if (typeof value === 'bigint' && canSpell) return undefined;
  if (typeof value !== 'object' || ArrayBuffer.isView(value)) return { value, path: '' };
  if (depth > MAX_RECORD_DEPTH) throw tooDeep();
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? { value, path: '' } : undefined;
  if (hasToJson(value)) return findMisfit(value.toJSON(), depth + 1, canSpell);
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const misfit = findMisfit(value[index], depth + 1, canSpell);
      if (misfit) return { value: misfit.value, path: `[${index}]${misfit.path}` };
    }
    return undefined;
  }
  if (!isRecord(value)) return { value, path: '' };
  for (const key in value) {
    const misfit = value[key] === undefined ? undefined : findMisfit(value[key], depth + 1, canSpell);
    if (misfit) return { value: misfit.value, path: `.${key}${misfit.path}` };
  }
  return undefined;
}

function spell(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && needsSpelling(value)) return value === 0 ? '-0.0' : value.toExponential();
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (hasToJson(value)) return spell(value.toJSON());
  if (Array.isArray(value)) return `[${value.map(spell).join(',')}]`;
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return `{${fields.map(([key, field]) => `${JSON.stringify(key)}:${spell(field)}`).join(',')}}`;
}
