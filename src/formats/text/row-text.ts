import { OutputError } from '../../errors.js';
import { isRecord } from '../../values/records.js';
import { kindOf } from '../../values/value-kinds.js';
import { jsonText } from '../json/json-text.js';

const isPrimitive = (value: unknown) => value === null || (typeof value !== 'object' && typeof value !== 'function');

/** A row as a line of a text file: what `String` gives, unless that would be `[object Object]` or flatten the row. */
export function rowText(row: unknown): string {
  if (typeof row === 'string') return row;
  if (typeof row === 'function' || typeof row === 'symbol' || ArrayBuffer.isView(row)) {
    throw new OutputError(`A text file cannot hold ${kindOf(row)}. Map it to a string, or use saveAsObjectFile.`);
  }
  if (isPrimitive(row)) return String(row);
  if (Array.isArray(row)) return row.every(isPrimitive) ? row.map(rowText).join(',') : jsonText(row);
  if (row instanceof Date) return JSON.parse(jsonText(row));
  const { toString: describe } = row as object;
  const describesItself = typeof describe === 'function' && describe !== Object.prototype.toString;
  return describesItself || (isRecord(row) && Symbol.toPrimitive in row) ? String(row) : jsonText(row);
}
