import { binary } from './binary/format.js';
import { csv } from './csv/format.js';
import type { Format, Reader, Writer } from './format.js';
import { json, jsonLines } from './json/format.js';
import { object } from './object/format.js';
import { parquet } from './parquet/format.js';
import { text } from './text/format.js';
import { wholeText } from './whole-text/format.js';

/** By the `kind` that stands for each in a plan. */
export const FORMATS = { text, wholeText, binary, jsonLines, json, csv, parquet, object } satisfies Record<
  string,
  Format
>;

export type FormatKind = keyof typeof FORMATS;

const formatOf = (kind: string): Format => FORMATS[kind as FormatKind];

export const readerOf = (kind: string): Reader => formatOf(kind).reader;

export function writerOf(kind: string): Writer {
  const { writer } = formatOf(kind);
  if (!writer) throw new TypeError(`The ${kind} format has no writer.`);
  return writer;
}

/** The format of a part that a save, ours or Spark's, gave this name, if its extension tells. */
export function formatNamedBy(name: string): string | undefined {
  const extensions = name.startsWith('part-') ? name.split('.').slice(1) : [];
  return Object.keys(FORMATS).find((kind) =>
    extensions.some((each) => formatOf(kind).writer?.extension === `.${each}`),
  );
}
