import { keyOfNeed, type Need, NOTHING, partOf, WHOLE } from '../../../protocol/need.js';
import type { CallSite } from '../../closure/call-site.js';

// Making and combining needs. Every function here errs towards needing more.

export const EXISTENCE: Need = { use: 'existence', fields: [] };
export const NUMBER: Need = { use: 'number', fields: [] };
export const TIME: Need = { use: 'time', fields: [] };
/** A primitive's value, and an object's kind and identity, but nothing that the object holds. */
export const SURFACE: Need = { use: 'parts', fields: [] };

/** Nothing that lies deeper is left out. */
export const MAX_DEPTH = 10;
const MAX_PARTS = 4096;

/** What made all of a value necessary. */
export interface Cause {
  /** Such as "it is spread". */
  readonly what: string;
  /** Such as "the function given to map". */
  readonly within?: string;
  /** The user's `file:line`. Finding it reads source maps. */
  locate?(): string | undefined;
  /** An operator has been blamed, so those before it are not. */
  readonly isPlaced?: boolean;
}

const causes = new WeakMap<Need, Cause>();

export function because(cause: Cause | undefined, need: Need = WHOLE): Need {
  const explained = { ...need };
  if (cause) causes.set(explained, cause);
  return explained;
}

export const causeOf = (need: Need): Cause | undefined => causes.get(need) ?? (need.each && causeOf(need.each));

export const ofField = (name: string, need: Need): Need => ({ use: 'parts', fields: [[name, need]] });
export const ofEach = (each: Need): Need => ({ use: 'parts', fields: [], each });
export const ofPair = (key: Need, value: Need): Need => ({
  use: 'parts',
  fields: [
    ['0', key],
    ['1', value],
  ],
});

export const withoutFields = (need: Need, names: ReadonlySet<string>): Need =>
  because(causes.get(need), { ...need, fields: need.fields.filter(([name]) => !names.has(name)) });

/** What is needed of an array's element whose place is not known. */
export function anyElementOf(need: Need): Need {
  if (need.use !== 'parts') return partOf(need, '0');
  return need.fields.reduce((all, [name, part]) => (name === 'length' ? all : union(all, part)), need.each ?? NOTHING);
}

const RANKS: Record<Need['use'], number> = { nothing: 0, existence: 1, number: 2, time: 3, parts: 4, whole: 5 };

export function union(a: Need, b: Need): Need {
  if (a === b) return a;
  const [lesser, greater] = RANKS[a.use] < RANKS[b.use] ? [a, b] : [b, a];
  if (greater.use !== 'parts' || RANKS[lesser.use] < RANKS.number) return greater;
  if (lesser.use !== 'parts') return WHOLE;
  const fields = fieldsOfBoth(a, b);
  const each = a.each && b.each ? union(a.each, b.each) : (a.each ?? b.each);
  const merged: Need = { use: 'parts', fields, ...(each && { each }) };
  if (!a.reordered && !b.reordered) return each ? because(causes.get(a) ?? causes.get(b), merged) : merged;
  return { ...ofEach(anyElementOf(merged)), reordered: true };
}

/** In one pass, since a function that reads a wide row adds its fields one at a time. */
function fieldsOfBoth(a: Need, b: Need): Need['fields'] {
  const fields: Need['fields'][number][] = [];
  const beside = (field: Need['fields'][number], { each }: Need): Need['fields'][number] =>
    each ? [field[0], union(field[1], each)] : field;
  let next = 0;
  for (const field of a.fields) {
    while (next < b.fields.length && b.fields[next][0] < field[0]) fields.push(beside(b.fields[next++], a));
    fields.push(b.fields[next]?.[0] === field[0] ? [field[0], union(field[1], b.fields[next++][1])] : beside(field, b));
  }
  return [...fields, ...b.fields.slice(next).map((field) => beside(field, a))];
}

/** Whether what serves `wide` serves `narrow` too. */
export const covers = (wide: Need, narrow: Need): boolean => keyOfNeed(union(wide, narrow)) === keyOfNeed(wide);

function mapParts(need: Need, change: (part: Need) => Need): Need {
  const fields = need.fields.map(([name, part]) => [name, change(part)] as const);
  const each = need.each && change(need.each);
  const same = each === need.each && fields.every(([, part], index) => part === need.fields[index][1]);
  return same ? need : because(causes.get(need), { ...need, fields, ...(each && { each }) });
}

/** For a value that is copied on its way. What stands in for a Date under `time` would not survive that. */
export const whenCopied = (need: Need): Need => (need.use === 'time' ? WHOLE : mapParts(need, whenCopied));

/** An array that is reordered by one way to it may be read by another, so no place in any array can be trusted. */
export function inAnyOrder(need: Need): Need {
  const reorders = ({ reordered, fields, each }: Need): boolean =>
    reordered === true || fields.some(([, part]) => reorders(part)) || (each !== undefined && reorders(each));
  const blurred = (part: Need): Need => {
    const inner = mapParts(part, blurred);
    return part.fields.some(([name]) => /^\d+$/.test(name)) ? union(inner, ofEach(anyElementOf(inner))) : inner;
  };
  return reorders(need) ? blurred(need) : need;
}

/** Lays at an operator's door each whole need that has no place yet. */
export function blamedOn(site: CallSite, need: Need): Need {
  const cause = causes.get(need);
  const inner = mapParts(need, (part) => blamedOn(site, part));
  if (cause?.isPlaced || (!cause && need.use !== 'whole')) return inner;
  const { operator } = site;
  const unplaced = { what: cause?.what ?? 'it is taken whole', within: operator, locate: () => site.location };
  const placed = cause?.locate ? { within: `the function given to ${operator}`, ...cause } : unplaced;
  return because({ ...placed, isPlaced: true }, inner);
}

const sizeOf = ({ fields, each }: Need): number =>
  fields.reduce((size, [, part]) => size + sizeOf(part), each ? 1 + sizeOf(each) : 1);

/** A function that returns one of several fields multiplies a need, and a reduction does so again and again. */
export function withinLimits(need: Need): Need {
  const shallow = withinDepth(need, MAX_DEPTH);
  return sizeOf(shallow) > MAX_PARTS ? WHOLE : shallow;
}

function withinDepth(need: Need, depth: number): Need {
  if (need.use !== 'parts') return need;
  return depth === 0 ? WHOLE : mapParts(need, (part) => withinDepth(part, depth - 1));
}

/** Whether it asks for a record's field, rather than only for places in arrays. */
export function namesAField({ fields, each }: Need): boolean {
  const isNamed = ([name, part]: Need['fields'][number]): boolean => !/^(\d+|length)$/.test(name) || namesAField(part);
  return fields.some(isNamed) || (each !== undefined && namesAField(each));
}
