import { countOf, type Leaf, type Page } from './column-pages.js';

/** One leaf column's entries for a batch of rows. A row of a repeated column has several, and may span pages. */
export class LeafCursor {
  /** `null` where the entry has no value. */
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
  /** Holds the batch in place of `values`, for as long as its pages have only numbers. */
  #floats = new Float64Array(0);
  #isInFloats = false;
  readonly #isNested: boolean;

  constructor(
    readonly leaf: Leaf,
    isNested: boolean,
  ) {
    this.#isNested = isNested;
  }

  /** For a column that is not nested. */
  get batch(): ArrayLike<unknown> {
    return this.#isInFloats ? this.#floats : this.values;
  }

  start(pages: AsyncIterator<Page>): void {
    this.#pages = pages;
    this.#page = undefined;
  }

  async load(rows: number): Promise<void> {
    this.length = this.position = 0;
    this.#isInFloats = !this.#isNested && this.leaf.isFloat === true;
    if (this.#isInFloats && this.#floats.length < rows) this.#floats = new Float64Array(rows);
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
      this.#append(page, this.#used, end);
      this.#used = end;
      if (end < page.count) break;
    }
    if (begun < rows) throw new Error('a column has fewer rows than its row group');
  }

  #append({ definitions, repetitions, read, readFloats }: Page, from: number, to: number): void {
    const { values, length: at } = this;
    const max = this.leaf.maxDefinition;
    const count = to - from;
    this.length += count;
    if (this.#isInFloats && readFloats && !definitions) {
      readFloats(this.#floats, at, count);
      return;
    }
    while (values.length < this.length) values.push(null);
    for (let entry = 0; this.#isInFloats && entry < at; entry++) values[entry] = this.#floats[entry];
    this.#isInFloats = false;
    const present = definitions ? countOf(definitions, max, from, to) : count;
    read(values, at, present);
    // The values lie packed at the front. Spread them out from the back.
    for (let entry = count - 1, value = present - 1; definitions && entry > value; entry--) {
      values[at + entry] = definitions[from + entry] === max ? values[at + value--] : null;
    }
    for (let entry = 0; this.#isNested && entry < count; entry++) {
      this.definitions[at + entry] = definitions ? definitions[from + entry] : max;
      this.repetitions[at + entry] = repetitions ? repetitions[from + entry] : 0;
    }
  }
}
