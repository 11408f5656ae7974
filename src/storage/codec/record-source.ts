import type { Source } from './generate.js';

/** An object that is given more fields than this by key becomes a hash table. */
const MAX_ASSIGNED_FIELDS = 16;

export interface Member {
  readonly name: string;
  /** The variable that holds the name. */
  readonly key: string;
  /** An expression. */
  readonly value: string;
}

/**
 * Writes the building of a plain object, and gives the variable that holds it. V8 runs assignments about twice as fast
 * as a literal with computed keys, and can drop them where the object goes no further.
 */
export function writeRecord(source: Source, members: readonly Member[]): string {
  // Assigning one of these would call a setter, or fail on a frozen prototype.
  if (members.length > MAX_ASSIGNED_FIELDS || members.some(({ name }) => name in Object.prototype)) {
    return source.value('record', `{ ${members.map(({ key, value }) => `[${key}]: ${value}`).join(', ')} }`);
  }
  const record = source.value('record', '{}');
  source.line(...members.map(({ key, value }) => `${record}[${key}] = ${value};`));
  return record;
}
