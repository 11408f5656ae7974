import { type Condition, ORDERINGS, valueOfConstant } from '../protocol/condition.js';
import { generated } from '../storage/codec/generate.js';
import { interned } from '../storage/codec/shape.js';
import { everyRow, type Selection } from './selection.js';

/** A longer list is quicker to look up in the filter's own Set. */
const MAX_ALTERNATIVES = 32;
const MAYBE = 'true';

type Comparison = Condition & { is: 'comparison' };

/** Writes a test that is true of every row for which the comparison could be `outcome`. */
type WriteComparison = (comparison: Comparison, constant: string, outcome: boolean) => string;

type Sift = (column: unknown, offsets: unknown, among: Selection, kept: Int32Array, constants: unknown[]) => number;

/** The values that a column's codes stand for. The code -1 stands for null. */
export interface Entries {
  readonly values: ArrayLike<unknown>;
  readonly size: number;
}

/**
 * What a condition asks of one field, whatever the others hold. Each method gives the rows of `among` that may pass,
 * which it writes to `kept`. The two may be the same array.
 */
export class FieldTest {
  readonly #condition: Condition;
  readonly #holdsTimes: boolean;
  readonly #sifts = new Map<string, { sift: Sift; constants: unknown[] } | undefined>();
  #entries: Entries | undefined;
  /** By code, plus one. */
  #drops = new Uint8Array(0);

  /** The condition must be one that cannot throw. With `holdsTimes`, the field's numbers stand for Dates. */
  constructor(
    condition: Condition,
    readonly field: string,
    holdsTimes: boolean,
  ) {
    this.#condition = condition;
    this.#holdsTimes = holdsTimes;
  }

  mayPass(value: unknown): boolean {
    return this.amongValues([value], everyRow(0, 1), new Int32Array(1)).length > 0;
  }

  amongValues(values: ArrayLike<unknown>, among: Selection, kept: Int32Array): Selection {
    return this.#sift(values.constructor.name, values, undefined, among, kept);
  }

  /** For strings that lie end to end in one text. None is cut out of it. */
  amongTexts(text: string, offsets: Int32Array, among: Selection, kept: Int32Array): Selection {
    return this.#sift('text', text, offsets, among, kept);
  }

  /** Tests each entry once, however many rows have it. */
  amongCodes(codes: ArrayLike<number>, entries: Entries, among: Selection, kept: Int32Array): Selection {
    if (this.#entries !== entries) this.#judge(entries);
    return kept.subarray(0, siftCodes(codes, this.#drops, among, kept));
  }

  #judge(entries: Entries): void {
    const room = new Int32Array(entries.size);
    this.#entries = entries;
    this.#drops = new Uint8Array(entries.size + 1).fill(1);
    if (this.mayPass(null)) this.#drops[0] = 0;
    const passing = this.amongValues(entries.values, everyRow(0, entries.size), room);
    for (let at = 0; at < passing.length; at++) this.#drops[passing[at] + 1] = 0;
  }

  #sift(layout: string, column: unknown, offsets: unknown, among: Selection, kept: Int32Array): Selection {
    if (!this.#sifts.has(layout)) this.#sifts.set(layout, this.#compile(layout));
    const compiled = this.#sifts.get(layout);
    return compiled ? kept.subarray(0, compiled.sift(column, offsets, among, kept, compiled.constants)) : among;
  }

  #compile(layout: string): { sift: Sift; constants: unknown[] } | undefined {
    const constants: unknown[] = [];
    const writeComparison = layout === 'text' ? compareInText : compareValue;
    const write = (condition: Condition, outcome: boolean): string => {
      if (condition.is === 'not') return write(condition.term, !outcome);
      if (condition.is === 'guard') return String(outcome);
      if ('terms' in condition && condition.terms.length <= MAX_ALTERNATIVES) {
        const terms = condition.terms.map((term) => write(term, outcome));
        return (condition.is === 'and') === outcome ? all(terms) : some(terms);
      }
      if (condition.is !== 'comparison' || !this.#canDecide(condition)) return MAYBE;
      const { value } = condition;
      constants.push(typeof value === 'string' ? interned(value) : valueOfConstant(value));
      return writeComparison(condition, `constant${constants.length - 1}`, outcome);
    };
    const test = write(this.#condition, true);
    if (test === MAYBE) return undefined;
    const key = `screen ${layout} ${constants.map((each) => typeof each)} ${test}`;
    return { sift: generated<Sift>(key, () => siftSource(test, constants.length, layout === 'text')), constants };
  }

  /** A Date is equal to nothing, and is true, whatever its milliseconds are. */
  #canDecide({ field, op, byTime }: Comparison): boolean {
    return field === this.field && (!this.#holdsTimes || byTime === true || ORDERINGS.has(op));
  }
}

/** Four at a time and with no branch, which takes a third less time. A damaged code is kept, for its look-up to refuse. */
function siftCodes(codes: ArrayLike<number>, drops: Uint8Array, among: Selection, kept: Int32Array): number {
  const keeps = (row: number): number => drops[codes[row] + 1] ^ 1;
  let [at, count] = [0, 0];
  for (const last = among.length - 4; at <= last; at += 4) {
    const a = among[at];
    const b = among[at + 1];
    const c = among[at + 2];
    const d = among[at + 3];
    const afterA = count + keeps(a);
    const afterB = afterA + keeps(b);
    const afterC = afterB + keeps(c);
    kept[count] = a;
    kept[afterA] = b;
    kept[afterB] = c;
    kept[afterC] = d;
    count = afterC + keeps(d);
  }
  for (; at < among.length; at++) if (keeps(among[at])) kept[count++] = among[at];
  return count;
}

function all(tests: readonly string[]): string {
  const telling = tests.filter((test) => test !== MAYBE);
  return telling.length === 0 ? MAYBE : `(${telling.join(' && ')})`;
}

function some(tests: readonly string[]): string {
  const possible = tests.filter((test) => test !== 'false');
  return possible.includes(MAYBE) ? MAYBE : possible.length === 0 ? 'false' : `(${possible.join(' || ')})`;
}

const compareValue: WriteComparison = ({ op }, constant, outcome) => {
  const sign = outcome ? '' : '!';
  if (op === 'isTruthy') return `${sign}value`;
  if (ORDERINGS.has(op) || op === '===' || op === '==') return `${sign}(value ${op} ${constant})`;
  return `(typeof value !== 'string' || ${sign}value.${op}(${constant}))`;
};

/** Strings that are alike mostly differ at the end, so one character and the length tell most of them apart. */
const compareInText: WriteComparison = ({ op, value }, constant, outcome) => {
  if (op === '===' ? typeof value !== 'string' : op === '==' && value == null) return String(!outcome);
  if (!outcome || typeof value !== 'string' || value === '') return MAYBE;
  const [length, next] = [`${constant}.length`, `${constant}At`];
  const hasLastAt = (end: string): string => `column.charCodeAt(${end} - 1) === ${constant}Last`;
  switch (op) {
    case '===':
    case '==':
      return `(end - start === ${length} && ${hasLastAt('end')})`;
    case 'startsWith':
      return `(end - start >= ${length} && ${hasLastAt(`start + ${length}`)})`;
    case 'endsWith':
      return `(end - start >= ${length} && ${hasLastAt('end')})`;
    case 'includes':
      // One search runs on through all the rows that lack it.
      return `((${next} >= start ? ${next} : (${next} = find(${constant}, start))) + ${length} <= end)`;
    default:
      return MAYBE;
  }
};

function siftSource(test: string, constants: number, isText: boolean): string {
  const names = Array.from({ length: constants }, (_, index) => `constant${index}`);
  const textState = (name: string): string[] => [
    ...(test.includes(`${name}Last`) ? [`const ${name}Last = ${name}.charCodeAt(${name}.length - 1);`] : []),
    ...(test.includes(`${name}At`) ? [`let ${name}At = -1;`] : []),
  ];
  const find = 'const find = (part, from) => Math.min(column.indexOf(part, from) >>> 0, column.length) | 0;';
  return `function screenRows(column, offsets, among, kept, constants) {
    ${names.map((name, index) => `const ${name} = constants[${index}];`).join('\n')}
    ${isText ? [find, ...names.flatMap(textState)].join('\n') : ''}
    let count = 0;
    for (let at = 0, { length } = among; at < length; at++) {
      const row = among[at];
      ${isText ? 'const start = offsets[row], end = offsets[row + 1];' : 'const value = column[row];'}
      if (${test}) kept[count++] = row;
    }
    return count;
  }`;
}
