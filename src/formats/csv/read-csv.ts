import { InputError } from '../../errors.js';
import type { FileSlice } from '../../protocol/files.js';
import type { FileContent } from '../file-content.js';
import { dropsAll } from '../skipping.js';
import type { ReadEnvironment } from '../task-environment.js';
import { BadRecords } from '../text/bad-records.js';
import { countBreaks } from '../text/line-breaks.js';
import { TextFile } from '../text/text-file.js';
import { CellError } from './cell-error.js';
import { columnNames } from './column-names.js';
import type { HeaderReporter } from './header-reporter.js';
import { ESCAPE_ADVICE, Oddities, QUOTE_ADVICE } from './oddities.js';
import { RowBuilder } from './row-builder.js';
import type { CsvSettings } from './settings.js';
import { type CsvStructure, readStructure } from './structure.js';
import { isEmptyRecord, Tokenizer } from './tokenizer.js';
import { fieldsIn } from './w3c-header.js';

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
  // Every slice finds the same structure, and the first speaks for the file.
  const structure = await readStructure(file, settings, slice.start === 0 ? env : { ...env, warn: () => {} });
  if (!structure.names && settings.header !== false) return;
  onHeader?.(file.path, structure);
  yield* new SliceReader(file, structure, slice, settings, env).rows();
}

/** Reads the records that begin in a slice, following the last one past the slice's end if it is inside quotes. */
class SliceReader {
  readonly #tokenizer: Tokenizer;
  readonly #builder: RowBuilder;
  #wider: RowBuilder | undefined;
  readonly #bad: BadRecords;
  readonly #oddities: Oddities;
  #mayHaveEscapes = false;
  readonly #firstName: string | undefined;
  /** Whether the record under way began in an earlier slice, whose task reads it. */
  #isForeign: boolean;
  /** The record that the last block left unfinished. */
  #open: Place | undefined;
  #ambiguity: { place: Place; cause: string } | undefined;
  #followsBlank = false;
  /** The first field of the latest record. */
  #lastLabel = '';
  readonly #file: TextFile;
  readonly #structure: CsvStructure;
  readonly #slice: FileSlice;
  readonly #settings: CsvSettings;

  constructor(file: TextFile, structure: CsvStructure, slice: FileSlice, settings: CsvSettings, env: ReadEnvironment) {
    this.#file = file;
    this.#structure = structure;
    this.#slice = slice;
    this.#settings = settings;
    this.#firstName = settings.header === false ? undefined : structure.names?.[0];
    this.#tokenizer = new Tokenizer(structure.dialect);
    this.#tokenizer.inQuotes = this.#isForeign = slice.startsInQuotes ?? false;
    this.#builder = new RowBuilder(slice.file, structure, settings);
    this.#bad = new BadRecords(file, settings, env);
    this.#oddities = new Oddities(file.path, this.#tokenizer, structure, settings, env);
  }

  async *rows(): AsyncGenerator<unknown[]> {
    const file = this.#file;
    const { scan, skipped } = this.#settings;
    const rangeOf = (name: string) =>
      this.#structure.allNames?.includes(name) ? undefined : this.#builder.rangeOf(name);
    if (scan?.condition && dropsAll(scan.condition, rangeOf)) {
      if (skipped && this.#slice.start === 0) skipped.skippedFiles++;
      return;
    }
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
    if (end >= file.content.stored.size) this.#oddities.checkTotal(this.#lastLabel);
    if (!this.#open) return;
    const cause = `${this.#settings.escapeUnquoted ? 'the last line break is escaped, or ' : ''}a quote is never closed. ${QUOTE_ADVICE}`;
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
    this.#mayHaveEscapes = this.#oddities.mayHaveEscapes(text);
    if (this.#isForeign) {
      this.#isForeign = !tokenizer.next();
      tokenizer.forget();
      if (this.#isForeign) return rows;
    }
    while (tokenizer.next()) {
      const isBlank = isEmptyRecord(tokenizer);
      if (isBlank) this.#takeEmpty(rows, place);
      else this.#take(rows, place);
      this.#followsBlank = isBlank;
      if (isPastEnd) break;
    }
    this.#open = tokenizer.inQuotes ? place() : undefined;
    return rows;
  }

  #takeEmpty(rows: unknown[], place: () => Place): void {
    const { emptyRows } = this.#settings;
    if (emptyRows === 'skip' || !this.#oddities.isRowOfNulls()) return;
    if (emptyRows === 'keep') this.#take(rows, place);
    else this.#oddities.warnOfEmptyRow();
  }

  #take(rows: unknown[], place: () => Place): void {
    const tokenizer = this.#tokenizer;
    const oddities = this.#oddities;
    const { cells, isMalformed } = tokenizer;
    let builder = this.#builder;
    if (this.#structure.hasDirectives && cells[0][0] === '#') return void this.#checkDirective(place);
    if (tokenizer.hasQuotes && tokenizer.spansLines) oddities.checkSwallowedRows();
    if (this.#mayHaveEscapes) oddities.checkEscapes();
    if (isMalformed || (tokenizer.count !== builder.width && builder.width !== undefined)) {
      if (this.#isComment()) return;
      builder = this.#widerBuilder() ?? builder;
      const fault = this.#rejoin() || (builder !== this.#builder && !isMalformed) ? undefined : this.#fault();
      if (fault) {
        this.#reject(place(), fault);
        return;
      }
    }
    this.#lastLabel = cells[0];
    if (cells[0] === this.#firstName) oddities.checkRepeatedHeader();
    try {
      const note = this.#followsBlank ? oddities.loneText() : undefined;
      rows.push(builder.build(cells, tokenizer.count));
      if (note) oddities.warnOfNote(note);
    } catch (error) {
      if (!(error instanceof CellError)) throw error;
      if (error.isAmbiguous) this.#ambiguity ??= { place: place(), cause: error.message };
      else this.#reject(place(), error.message);
    }
  }

  /** A log's fields may change midway, and later slices would not know. */
  #checkDirective(place: () => Place): void {
    const names = fieldsIn(this.#tokenizer.line ?? '');
    if (!names || columnNames({ cells: names }).join() === this.#structure.names?.join()) return;
    this.#ambiguity ??= {
      place: place(),
      cause: 'the #Fields line here differs from the first. Cut the file in two at this line.',
    };
  }

  /** For a record that fills a field which the header has but does not name. */
  #widerBuilder(): RowBuilder | undefined {
    const { allNames = [], names = [] } = this.#structure;
    const { cells, count } = this.#tokenizer;
    const span = cells.slice(0, count).findLastIndex((cell) => cell.trim() !== '') + 1;
    if (span <= names.length || span > allNames.length) return undefined;
    this.#wider ??= new RowBuilder(this.#slice.file, { ...this.#structure, names: allNames }, this.#settings);
    return this.#wider;
  }

  /** Makes one value of a record that the delimiter cut, in a file of one column. */
  #rejoin(): boolean {
    const tokenizer = this.#tokenizer;
    const { line, cells, count } = tokenizer;
    if (!this.#structure.isOneColumn || this.#settings.onBadRecord === 'skip' || line === undefined) return false;
    if (
      line.trimStart()[0] === this.#structure.dialect.quote ||
      cells.slice(1, count).every((cell) => cell.trim() === '')
    )
      return false;
    this.#oddities.warnOfOneColumn(line);
    cells[0] = line;
    tokenizer.count = 1;
    return true;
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
    const escaped = `${counts} One ends in a backslash. ${ESCAPE_ADVICE}`;
    const isEscaped = this.#mayHaveEscapes && this.#oddities.endsInEscape() !== undefined;
    if (count < width) {
      if (this.#settings.shortRows === 'pad') return undefined;
      return isEscaped ? escaped : `${counts} To read the missing ones as empty, pass { shortRows: 'pad' }.`;
    }
    if (cells.slice(width, count).every((cell) => cell.trim() === '')) return undefined;
    if (isEscaped) return escaped;
    const { dialect, sample } = this.#structure;
    const lacksName = sample.every((row) => row.cells.length === width + 1);
    const rowNames = lacksName
      ? " If rows start with a name, as R's do, pass { skipLines: 1, header: [every name] }."
      : '';
    return `${counts} Check its quotes, and the delimiter (taken to be ${JSON.stringify(dialect.delimiter)}) and skipLines options.${rowNames}`;
  }

  #reject(place: Place, cause: string): void {
    // Skipping would hide that an option is needed.
    const needsOption = cause.endsWith(ESCAPE_ADVICE) || (this.#tokenizer.isMalformed && this.#tokenizer.spansLines);
    this.#bad.add(place.offset, () => linesBefore(place), cause, needsOption);
  }

  async #fatal(place: Place, cause: string): Promise<InputError> {
    return new InputError(`${await this.#file.place(place.offset, linesBefore(place))}: ${cause}`);
  }
}
