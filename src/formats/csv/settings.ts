import type { Settings } from '../../protocol/files.js';
import type { CsvColumnType, CsvOptions } from './options.js';

export interface CsvSettings extends Omit<CsvOptions, 'types'>, Pick<Settings, 'scan' | 'skipped'> {
  /** Pairs, because a column may be named `__proto__`. */
  readonly types?: readonly (readonly [string, CsvColumnType])[];
  /** What the source's files have in common, for a file that could have more than one delimiter. */
  readonly likelyDelimiter?: string;
  /** Those in `types` that only some of the source's files have. */
  readonly addedColumns?: readonly string[];
}

export interface CsvOutput extends Pick<Settings, 'compression'> {
  readonly delimiter: string;
  readonly header: boolean;
  readonly escapeFormulas: boolean;
  readonly bom: boolean;
  /** Fixed by the user. Otherwise the rows' keys decide. */
  readonly columns?: readonly string[];
}
