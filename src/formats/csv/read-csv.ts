import { InputError } from '../../errors.js';
import type { FileSlice } from '../../protocol/files.js';
import type { FileContent } from '../file-content.js';
import type { ReadEnvironment } from '../task-environment.js';
import { BadRecords, quoted } from '../text/bad-records.js';
import { countBreaks } from '../text/line-breaks.js';
import { TextFile } from '../text/text-file.js';
import { CellError } from './cell-error.js';
import type { HeaderReporter } from './header-reporter.js';
import { RowBuilder } from './row-builder.js';
import type { CsvSettings } from './settings.js';
import { type CsvStructure, readStructure } from './structure.js';
import { isEmptyRecord, Tokenizer } from './tokenizer.js';

const QUOTE_ADVICE = 'If quotes are ordinary characters in this file, pass { quote: false }.';

/** The start of a record, as a place in a block's text. */
interface Place {
  readonly offset: number;
  readonly text: string;
  readonly at: number;
}

const linesBefore = ({ text, at }: Place) => countBreaks(text.slice(0, at));

export async function* readCsv(
  content: FileContent,
  slice: FileSlice,
  settings: CsvSettings,
  env: ReadEnvironment,
  onHeader?: HeaderReporter,
): AsyncGenerator<unknown[]> {
  const file = await TextFile.open(content, settings, env);
  const structure = await readStructure(file, settings, env);
  if (!structure.names && settings.header !== false) return;
  if (structure.names) onHeader?.(file.path, structure.names);
  yield* new SliceReader(file, structure, slice, settings, env).rows();
}

/** Reads the records that begin in a slice, following the last one past the slice's end if it is inside quotes. */
class SliceReader {
  readonly #tokenizer: Tokenizer;
  readonly #builder: RowBuilder;
  readonly #bad: BadRecords;
  readonly #firstName: string | undefined;
  /** Whether the record under way began in an earlier slice, whose task reads it. */
  #isForeign: boolean;
  /** The record that the last block left unfinished. */
  #open: Place | undefined;
  #ambiguity: { place: Place; cause: string } | undefined;
  #followsBlank = false;
  readonly #file: TextFile;
  readonly #structure: CsvStructure;
  readonly #slice: FileSlice;
  readonly #settings: CsvSettings;
  readonly #env: ReadEnvironment;

  constructor(file: TextFile, structure: CsvStructure, slice: FileSlice, settings: CsvSettings, env: ReadEnvironment) {
    this.#file = file;
    this.#structure = structure;
    this.#slice = slice;
    this.#settings = settings;
    this.#env = env;
    this.#firstName = settings.header === false ? undefined : structure.names?.[0];
    this.#tokenizer = new Tokenizer(structure.dialect);
    this.#tokenizer.inQuotes = this.#isForeign = slice.startsInQuotes ?? false;
    this.#builder = new RowBuilder(slice.file, structure, settings);
    this.#bad = new BadRecords(file, settings, env);
  }

  async *rows(): AsyncGenerator<unknown[]> {
    const file = this.#file;
    const [start, end] = file.content.rangeOf(this.#slice);
    const wantsMore = () => this.#open !== undefined;
    let openLength = 0;
    let swallowsLines = false;
    for await (const block of file.blocks({ origin: this.#structure.origin, start, end, wantsMore })) {
      const text = await file.decode(block);
      const earlier = this.#open;
      const rows = this.#parse(text, block.offset, block.offset >= end);
      await this.#bad.settle();
      if (this.#ambiguity) throw await this.#fatal(this.#ambiguity.place, this.#ambiguity.cause);
      if (this.#open) {
        const added = this.#open === earlier ? text : text.slice(this.#open.at);
        if (this.#open !== earlier) [openLength, swallowsLines] = [0, false];
        openLength += this.#open === earlier ? block.bytes.length : added.length;
        swallowsLines ||= this.#open === earlier ? added.trim() !== '' : countBreaks(added.trimEnd()) > 0;
        if (openLength > file.maxRecordBytes) {
          const advice = `A quote there may not be closed. ${QUOTE_ADVICE} `;
          throw await file.tooLong(this.#open.offset, linesBefore(this.#open), 'the record', advice);
        }
      }
      if (rows.length > 0) yield rows;
    }
    if (!this.#open) return;
    const cause = `a quote is never closed. ${QUOTE_ADVICE}`;
    // Skipping it would take every later record with it.
    if (swallowsLines) throw await this.#fatal(this.#open, cause);
    this.#reject(this.#open, cause);
    await this.#bad.settle();
  }

  #parse(text: string, offset: number, isPastEnd: boolean): unknown[] {
    const tokenizer = this.#tokenizer;
    const rows: unknown[] = [];
    const place = () => (tokenizer.start < 0 ? (this.#open as Place) : { offset, text, at: tokenizer.start });
    tokenizer.feed(text);
    if (this.#isForeign) {
      this.#isForeign = !tokenizer.next();
      tokenizer.forget();
      if (this.#isForeign) return rows;
    }
    while (tokenizer.next()) {
      const isBlank = isEmptyRecord(tokenizer);
      if (!isBlank) this.#take(rows, place);
      this.#followsBlank = isBlank;
      if (isPastEnd) break;
    }
    this.#open = tokenizer.inQuotes ? place() : undefined;
    return rows;
  }

  #take(rows: unknown[], place: () => Place): void {
    const { cells, count, isMalformed } = this.#tokenizer;
    if (isMalformed || (count !== this.#builder.width && this.#builder.width !== undefined)) {
      if (this.#isComment()) return;
      const fault = this.#fault();
      if (fault) {
        this.#reject(place(), fault);
        return;
      }
    }
    if (cells[0] === this.#firstName) this.#noteRepeatedHeader();
    try {
      const note = this.#followsBlank ? this.#loneText() : undefined;
      rows.push(this.#builder.build(cells, count));
      if (note) this.#warnOfNote(note);
    } catch (error) {
      if (!(error instanceof CellError)) throw error;
      if (error.isAmbiguous) this.#ambiguity ??= { place: place(), cause: error.message };
      else this.#reject(place(), error.message);
    }
  }

  /** Joining files leaves their headers among the rows. Such a row may be data, so it is kept. */
  #noteRepeatedHeader(): void {
    const { names = [] } = this.#structure;
    if (names.length < 2 || names.some((name, index) => name !== this.#tokenizer.cells[index])) return;
    const text = `${this.#file.path} has a row that repeats its header, and it was read as data. Filter it out if it is not.`;
    this.#env.warn({ key: 'csv repeated header', text });
  }

  /** Words in the first cell, and nothing in the others. */
  #loneText(): string | undefined {
    const { cells, count } = this.#tokenizer;
    const othersAreEmpty = (this.#builder.width ?? 0) > 1 && cells.slice(1, count).every((cell) => cell.trim() === '');
    return othersAreEmpty && /\p{L}/u.test(cells[0]) ? cells[0] : undefined;
  }

  /** Spreadsheets pad a footnote to the table's width. Such a row may be data, so it is kept. */
  #warnOfNote(note: string): void {
    const text = `${this.#file.path} has a row that looks like a note, ${quoted(note)}, and it was read as data. Filter it out if it is not.`;
    this.#env.warn({ key: 'csv note', text });
  }

  /** A `# remark` that does not fit the table. */
  #isComment(): boolean {
    const { cells, hasQuotes } = this.#tokenizer;
    return (
      !hasQuotes &&
      this.#settings.comment === undefined &&
      /^#+(\s|$)/.test(cells[0]) &&
      (cells[0].length > 1 || this.#tokenizer.count === 1)
    );
  }

  #fault(): string | undefined {
    const { cells, count, isMalformed } = this.#tokenizer;
    if (isMalformed) {
      return `a quoted field goes on after its closing quote. If quotes are escaped with a backslash, pass { escape: '\\\\' }. ${QUOTE_ADVICE}`;
    }
    const width = this.#builder.width ?? count;
    const counts = `the record has ${count} field${count === 1 ? '' : 's'}, but the header has ${width}.`;
    if (count < width) {
      return this.#settings.shortRows === 'pad'
        ? undefined
        : `${counts} To read the missing ones as empty, pass { shortRows: 'pad' }.`;
    }
    if (cells.slice(width, count).every((cell) => cell.trim() === '')) return undefined;
    const { dialect, sample } = this.#structure;
    const lacksName = sample.every((row) => row.cells.length === width + 1);
    const rowNames = lacksName
      ? " If rows start with a name, as R's do, pass { skipLines: 1, header: [every name] }."
      : '';
    return `${counts} Check its quotes, and the delimiter (taken to be ${JSON.stringify(dialect.delimiter)}) and skipLines options.${rowNames}`;
  }

  #reject(place: Place, cause: string): void {
    this.#bad.add(place.offset, () => linesBefore(place), cause);
  }

  async #fatal(place: Place, cause: string): Promise<InputError> {
    return new InputError(`${await this.#file.place(place.offset, linesBefore(place))}: ${cause}`);
  }
}
