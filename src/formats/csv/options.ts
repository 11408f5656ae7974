import type { JsonLinesOptions } from '../json/options.js';
import type { SaveOptions, WithoutPath } from '../options.js';

/** What a CSV column's text is turned into. */
export type CsvColumnType = 'string' | 'number' | 'bigint' | 'boolean' | 'date';

/** The types of some columns, by name; or by position, from 0, under `header: false`. */
export type CsvTypes = Readonly<Record<string, CsvColumnType>>;

/** Options of `csv`. */
export interface CsvOptions<Types extends CsvTypes = CsvTypes> extends JsonLinesOptions {
  /** What stands between fields. By default it is detected among comma, semicolon, tab, `|`, Ctrl-A and, in logs, a space. */
  readonly delimiter?: string;
  /** The character around fields, `"` by default; `false` if fields are never quoted. */
  readonly quote?: string | false;
  /** A character that escapes a quote inside quotes, such as the backslash that Spark writes. By default quotes are doubled. */
  readonly escape?: string;
  /**
   * `true` lets the escape character, a backslash by default, also stand before a delimiter or a line break outside
   * quotes, as Redshift's `ESCAPE` and MySQL write it. Such a file is not split.
   */
  readonly escapeUnquoted?: boolean;
  /** What becomes of a row that has only empty fields. By default it is left out, with a warning that counts them. */
  readonly emptyRows?: 'keep' | 'skip';
  /** Lines that start with this are skipped. By default `#` lines are, but only above the header. */
  readonly comment?: string;
  /** `false` gives arrays. An array names the columns of files that have no header. */
  readonly header?: boolean | readonly string[];
  /** How many lines of each file stand above its header. By default title rows are detected. */
  readonly skipLines?: number;
  /** Drops the spaces around values. By default only names lose theirs, and a space that follows every delimiter. */
  readonly trim?: boolean;
  /** `'pad'` reads the missing last fields of a row as empty. By default such a row is malformed. */
  readonly shortRows?: 'error' | 'pad';
  /** Columns to read as other than strings. An empty cell in one is `null`. */
  readonly types?: Types;
  /** The decimal mark of numbers. By default the file must show it; `1,234` alone is an error. */
  readonly decimal?: '.' | ',';
  /** How to read a date such as `01/02/2024`. Without it, one that could be two different days is an error. */
  readonly dateOrder?: 'dmy' | 'mdy' | 'ymd';
  /** Texts such as `'NA'` that mean `null` in a column listed in `types`. */
  readonly nullValues?: readonly string[];
}

/** The value of a cell in a column of this type. */
export type CsvValue<Type extends CsvColumnType> =
  { string: string; number: number; bigint: bigint; boolean: boolean; date: Date }[Type] | null;

/** The columns of a CSV row that `types` does not name. */
export type UntypedColumns = Record<string, string> & {
  /** No row has this. TypeScript drops an index signature from `{ ...row }` but keeps a key, so `Respread` looks for it. */
  readonly '~untyped'?: never;
};

/** A CSV row: the columns in `types` have those types, and all others are strings. */
export type CsvRow<Types extends CsvTypes> = {
  -readonly [Name in keyof Types]: CsvValue<Types[Name]>;
} & UntypedColumns;

/** `Row` with the untyped columns of any CSV row that was spread into it. */
export type Respread<Row> = '~untyped' extends keyof Row
  ? string extends keyof Row
    ? Row
    : Row & UntypedColumns
  : Row;

/** The `types` that give rows of this type: one for each field that is not a string. */
export type CsvTypesFor<Row> = {
  readonly [Name in keyof Row as [Extract<Row[Name], string>] extends [never] ? Name : never]-?: {
    [Type in CsvColumnType]: NonNullable<Row[Name]> extends CsvValue<Type> ? Type : never;
  }[CsvColumnType];
} & { readonly [Name in keyof Row]?: CsvColumnType };

/** The options of `csv<Row>`, which may be left out only if all of the row's fields are strings. */
export type CsvOptionsFor<Row, More> =
  Record<never, never> extends CsvTypesFor<Row>
    ? [
        options?:
          | (More extends WithoutPath ? number : never)
          | (Omit<CsvOptions, 'types'> & More & { header?: true | readonly string[]; types?: CsvTypesFor<Row> }),
      ]
    : [options: Omit<CsvOptions, 'types'> & More & { header?: true | readonly string[]; types: CsvTypesFor<Row> }];

/** Options of `saveAsCsv`. */
export interface CsvSaveOptions extends SaveOptions {
  /** A comma by default. */
  readonly delimiter?: string;
  /** `false` writes no header. Rows that are arrays get one only from `columns`. */
  readonly header?: boolean;
  /** The columns to write, in order. By default, every key that any row has. */
  readonly columns?: readonly string[];
  /** `false` writes text that a spreadsheet would run as a formula as it is. By default it gets a leading `'`. */
  readonly escapeFormulas?: boolean;
  /** Starts each part with a byte-order mark, by which Excel knows UTF-8. */
  readonly bom?: boolean;
}
