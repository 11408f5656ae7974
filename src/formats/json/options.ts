import type { TextOptions } from '../text/options.js';

/** Options of `jsonLines`. */
export interface JsonLinesOptions extends TextOptions {
  /** `'skip'` leaves malformed records out, with one warning that counts them. By default the first is an error. */
  readonly onBadRecord?: 'error' | 'skip';
}

/** Options of `json`. */
export interface JsonOptions extends JsonLinesOptions {
  /** The key under which each document has its array of rows, or the keys that lead there. */
  readonly records?: string | readonly string[];
}
