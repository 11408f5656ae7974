import type { FieldTest } from '../field-test.js';
import { between, everyRow, type Selection } from '../selection.js';
import { type CodedValues, countOf, type Leaf, type Page } from './column-pages.js';
import { NO_DICTIONARY, NULL_CODE } from './dictionary.js';
import type { PlainValues } from './page-values.js';

/** The part of a batch that one page gives. */
interface Stretch {
  /** The place of its first entry. */
  readonly at: number;
  /** How many of its entries are values. */
  readonly present: number;
  /** The places that must be read into. */
  readonly read: Selection;
  /** Its entries' definitions, if some are no values. */
  readonly levels: Uint8Array | undefined;
  /** Of the whole batch. */
  readonly wanted: Selection;
}

/** One leaf column's entries for a batch of rows. A row of a repeated column has several, and may span pages. */
export class LeafCursor {
  /** `null` where the entry has no value. A flat column's are read through `valuesOf`. */
  readonly values: unknown[] = [null];
  /** Kept only for nested columns. */
  readonly definitions: number[] = [];
  readonly repetitions: number[] = [];
  length = 0;
  /** The entry that the assembler is at. */
  position = 0;
  #pages: AsyncIterator<Page> | undefined;
  #page: Page | undefined;
  #used = 0;
  /** The array that holds the batch. It moves down this list when a page needs it to. */
  #form: 'codes' | 'floats' | 'values' = 'values';
  #codes = new Int32Array(0);
  #floats = new Float64Array(0);
  #dictionary = NO_DICTIONARY;
  #hasNullCodes = false;
  readonly #isNested: boolean;

  constructor(
    readonly leaf: Leaf,
    isNested: boolean,
  ) {
    this.#isNested = isNested;
  }

  start(pages: AsyncIterator<Page>): void {
    this.#pages = pages;
    this.#page = undefined;
  }

  /** Moves on to the next rows. Of a flat column, only those in `wanted` are sure to be decoded. */
  async load(rows: number, wanted: Selection): Promise<void> {
    this.length = this.position = 0;
    this.#form = this.#isNested || this.leaf.makesObjects ? 'values' : 'codes';
    this.#hasNullCodes = false;
    if (this.leaf.isFloat && this.#floats.length < rows) this.#floats = new Float64Array(rows);
    let begun = 0;
    while (begun < rows || this.leaf.maxRepetition > 0) {
      if (!this.#page || this.#used === this.#page.count) {
        this.#page = (await this.#pages?.next())?.value;
        this.#used = 0;
      }
      const page = this.#page;
      if (!page) break;
      let end = this.#used;
      if (page.repetitions) {
        for (; end < page.count && (page.repetitions[end] !== 0 || begun < rows); end++)
          if (page.repetitions[end] === 0) begun++;
      } else {
        end = Math.min(page.count, end + rows - begun);
        begun += end - this.#used;
      }
      this.#append(page, this.#used, end, this.#isNested ? everyRow(0, this.length + end - this.#used) : wanted);
      this.#used = end;
      if (end < page.count) break;
    }
    if (begun < rows) throw new Error('a column has fewer rows than its row group');
  }

  /** Those of a flat column's loaded rows that may pass the test. */
  passing(test: FieldTest, among: Selection, kept: Int32Array): Selection {
    const { entries } = this.#dictionary;
    if (this.#form === 'codes' && entries) return test.amongCodes(this.#codes, entries, among, kept);
    if (this.#form === 'codes') this.#lookUp(among, among);
    return test.amongValues(this.#form === 'floats' ? this.#floats : this.values, among, kept);
  }

  /** The values of some of a flat column's loaded rows, side by side. Call it once for a batch. */
  valuesOf(kept: Selection): ArrayLike<unknown> {
    const { values } = this;
    const floats = this.#floats;
    if (this.#form === 'codes') this.#lookUp(kept, everyRow(0, kept.length));
    else if (kept.length < this.length && this.#form === 'floats') {
      for (let at = 0; at < kept.length; at++) floats[at] = floats[kept[at]];
    } else if (kept.length < this.length) for (let at = 0; at < kept.length; at++) values[at] = values[kept[at]];
    return this.#form === 'floats' ? floats : values;
  }

  #append({ definitions, repetitions, values }: Page, from: number, to: number, wanted: Selection): void {
    const at = this.length;
    const max = this.leaf.maxDefinition;
    const count = to - from;
    this.length += count;
    while (this.values.length < this.length) this.values.push(null);
    const present = definitions ? countOf(definitions, max, from, to) : count;
    const levels = present < count ? definitions?.subarray(from, to) : undefined;
    // Values lie packed, so among nulls a value's place is not known until they are spread out.
    const read = levels ? everyRow(at, at + present) : between(wanted, at, at + count);
    const stretch = { at, present, read, levels, wanted };
    if ('codes' in values) this.#appendCodes(values, stretch);
    else this.#appendPlain(values, stretch);
    for (let entry = 0; this.#isNested && entry < count; entry++) {
      this.definitions[at + entry] = definitions ? definitions[from + entry] : max;
      this.repetitions[at + entry] = repetitions ? repetitions[from + entry] : 0;
    }
  }

  #appendCodes({ codes, dictionary }: CodedValues, { at, present, read, levels, wanted }: Stretch): void {
    if (this.#codes.length < this.length) {
      const earlier = this.#codes;
      this.#codes = new Int32Array(2 * this.length);
      this.#codes.set(earlier);
    }
    codes.read(this.#codes, at, present, read);
    if (levels) spread(this.#codes, at, present, levels, this.leaf.maxDefinition, NULL_CODE);
    this.#dictionary = dictionary;
    this.#hasNullCodes ||= levels !== undefined;
    if (this.#form === 'codes') return;
    this.#box(at);
    const places = between(wanted, at, this.length);
    dictionary.lookUp(this.#codes, places, this.values, places);
    const convert = this.leaf.makesObjects ? (this.leaf.convert as (stored: unknown) => unknown) : undefined;
    if (!convert) return;
    for (const place of places) if (this.#codes[place] !== NULL_CODE) this.values[place] = convert(this.values[place]);
  }

  #appendPlain(plain: PlainValues, { at, present, read, levels, wanted }: Stretch): void {
    if (this.#form === 'codes' && at === 0) this.#form = this.leaf.isFloat ? 'floats' : 'values';
    else if (this.#form === 'codes') this.#lookUp(between(wanted, 0, at), between(wanted, 0, at));
    if (this.#form === 'floats' && plain.readFloats && !levels) {
      plain.readFloats(this.#floats, at, present);
      return;
    }
    this.#box(at);
    plain.read(this.values, at, present, read);
    if (levels) spread(this.values, at, present, levels, this.leaf.maxDefinition, null);
  }

  /** Leaves the codes for what they stand for. That of each of `rows` goes to its place in `places`. */
  #lookUp(rows: Selection, places: Selection): void {
    const { lookUp, lookUpFloats } = this.#dictionary;
    this.#form = lookUpFloats && !this.#hasNullCodes ? 'floats' : 'values';
    if (this.#form === 'floats') lookUpFloats?.(this.#codes, rows, this.#floats, places);
    else lookUp(this.#codes, rows, this.values, places);
  }

  #box(entries: number): void {
    for (let entry = 0; this.#form === 'floats' && entry < entries; entry++) this.values[entry] = this.#floats[entry];
    this.#form = 'values';
  }
}

/** Moves the values that lie packed from `at` on to their entries, from the back, and fills the gaps. */
function spread(
  out: { [entry: number]: unknown },
  at: number,
  present: number,
  levels: Uint8Array,
  max: number,
  gap: unknown,
): void {
  for (let entry = levels.length - 1, value = present - 1; entry > value; entry--) {
    out[at + entry] = levels[entry] === max ? out[at + value--] : gap;
  }
}
