/**
 * How much of a value the rest of a job can tell. It permits and never obliges: the whole value serves every need.
 *
 * - `nothing`: it is never looked at, so anything may stand in its place.
 * - `existence`: only whether it is null or undefined.
 * - `number`: it is only compared or computed with, so a Date may be its milliseconds. Any other value is needed whole.
 * - `time`: the same, but its `getTime()` is called too.
 * - `parts`: a plain object needs only `fields`, and an array its length too. Any other value is needed whole.
 */
export interface Need {
  readonly use: 'nothing' | 'existence' | 'number' | 'time' | 'parts' | 'whole';
  /** In name order. An array's elements are named by their indexes. */
  readonly fields: readonly (readonly [name: string, need: Need])[];
  /** What is needed of every field or element, named or not. */
  readonly each?: Need;
  /** The array is sorted or reversed in place, so what is needed of one element is needed of all. `each` holds that. */
  readonly reordered?: boolean;
}

export const NOTHING: Need = { use: 'nothing', fields: [] };
export const WHOLE: Need = { use: 'whole', fields: [] };

/** The fields of a plain object that are needed, or nothing if all of them are. */
export function fieldsOf(need: Need): Need['fields'] | undefined {
  return need.each || need.use === 'whole' || need.use === 'number' || need.use === 'time' ? undefined : need.fields;
}

/** What is needed of one field or element. Those in `fields` include what `each` needs. */
export function partOf(need: Need, name: string): Need {
  if (need.use === 'whole') return need;
  if (need.use === 'number' || need.use === 'time') return WHOLE;
  return need.fields.find(([field]) => field === name)?.[1] ?? need.each ?? NOTHING;
}

/** Whether a Date's milliseconds would do in its place. */
export const takesMilliseconds = ({ use }: Need): boolean => use === 'number' || use === 'existence';

const keys = new WeakMap<Need, string>();

/** Equal for equal needs. */
export function keyOfNeed(need: Need): string {
  let key = keys.get(need);
  if (key === undefined) {
    const fields = need.fields.map(([name, part]) => `${JSON.stringify(name)}:${keyOfNeed(part)}`);
    if (need.each) fields.push(`${need.reordered ? '~' : '*'}:${keyOfNeed(need.each)}`);
    key = need.use === 'parts' ? `{${fields}}` : need.use;
    keys.set(need, key);
  }
  return key;
}
