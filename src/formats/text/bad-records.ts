import { InputError } from '../../errors.js';
import type { JsonLinesOptions } from '../json/options.js';
import type { ReadEnvironment } from '../task-environment.js';
import type { TextFile } from './text-file.js';

/** A job that goes on must not read far just to number a line. */
const MAX_BYTES_TO_COUNT = 64 * 2 ** 20;

/** Applies `onBadRecord` to the malformed records of one slice. */
export class BadRecords {
  #first: { offset: number; linesAfter: number; cause: string; isOtherFormat: boolean } | undefined;
  #firstPlace: string | undefined;
  #unreported = 0;
  readonly #file: TextFile;
  readonly #settings: JsonLinesOptions;
  readonly #env: ReadEnvironment;

  constructor(file: TextFile, settings: JsonLinesOptions, env: ReadEnvironment) {
    this.#file = file;
    this.#settings = settings;
    this.#env = env;
  }

  /**
   * Only the first record's line is asked for. The cause is one or more whole sentences. `isOtherFormat` says
   * that skipping would not help.
   */
  add(offset: number, linesAfter: () => number, cause: string, isOtherFormat = false): void {
    this.#first ??= { offset, linesAfter: linesAfter(), cause, isOtherFormat };
    this.#unreported++;
  }

  /** Called before the rows of a block are handed on: throws, or reports what was skipped. */
  async settle(): Promise<void> {
    if (!this.#first || this.#unreported === 0) return;
    const { offset, linesAfter, cause, isOtherFormat } = this.#first;
    if (this.#settings.onBadRecord !== 'skip') {
      const place = await this.#file.place(offset, linesAfter);
      const advice = isOtherFormat ? '' : " To skip and count such records, pass { onBadRecord: 'skip' }.";
      throw new InputError(`${place}: ${cause}${advice}`);
    }
    this.#firstPlace ??= await this.#file.place(offset, linesAfter, MAX_BYTES_TO_COUNT);
    const text = `Skipped {count} malformed record(s), such as ${this.#firstPlace}: ${cause}`;
    this.#env.warn({ key: 'bad records', text, count: this.#unreported });
    this.#unreported = 0;
  }
}

/** Text from a file, made short and safe for a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
