import { binary } from './binary/format.js';
import { csv } from './csv/format.js';
import type { Format, Reader, Writer } from './format.js';
import { jsonLines } from './json/format.js';
import { object } from './object/format.js';
import { parquet } from './parquet/format.js';
import { text } from './text/format.js';
import { wholeText } from './whole-text/format.js';

/** By the `kind` that stands for each in a plan. */
export const FORMATS = { text, wholeText, binary, jsonLines, csv, parquet, object } satisfies Record<string, Format>;

export type FormatKind = keyof typeof FORMATS;

const formatOf = (kind: string): Format => FORMATS[kind as FormatKind];

export const readerOf = (kind: string): Reader => formatOf(kind).reader;

export function writerOf(kind: string): Writer {
  const { writer } = formatOf(kind);
  if (!writer) throw new TypeError(`The ${kind} format has no writer.`);
  return writer;
}
