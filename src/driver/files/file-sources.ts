import { UsageError } from '../../errors.js';
import type { InputPath, ObjectFileOptions, ReadOptions } from '../../formats/index.js';
import { type FormatKind, readerOf } from '../../formats/registry.js';
import type { Settings } from '../../protocol/files.js';
import { BOOLEAN, CLASSES, checkOptions, oneOf, type Rule, wholeNumber } from '../../validation.js';
import { toAddress } from './address.js';

const READ_RULES: Record<keyof ReadOptions, Rule> = {
  minPartitions: wholeNumber(1, 1_000_000),
  allowEmpty: BOOLEAN,
  onBadFile: oneOf('error', 'skip'),
};

/** A read that has been asked for. No file has been looked at yet. */
export interface FileSource extends ObjectFileOptions {
  readonly operator: string;
  /** The path as it was given. */
  readonly label: string;
  readonly addresses: readonly string[];
  /** The working directory at the call. */
  readonly base: string;
  readonly format: Settings;
  readonly withPath?: boolean;
}

/** A number stands for `minPartitions`. */
export function fileSource(kind: FormatKind, path: InputPath, given: unknown): FileSource {
  const reader = readerOf(kind);
  const operator = reader.method;
  const { minPartitions, allowEmpty, onBadFile, withPath, classes, ...options } = checkOptions<Partial<FileSource>>(
    operator,
    typeof given === 'number' ? { minPartitions: given } : given,
    {
      ...READ_RULES,
      ...reader.rules,
      ...(!reader.givesPaths && { withPath: BOOLEAN }),
      ...(reader.holdsInstances && { classes: CLASSES }),
    } as Record<string, Rule>,
  );
  const format = { kind, ...(reader.settings?.(options) ?? options) };
  const paths: readonly unknown[] = Array.isArray(path) ? path : [path];
  if (paths.length === 0) throw new UsageError(`${operator} was given an empty array. Give it at least one path.`);
  const base = process.cwd();
  const addresses = paths.map((each) => toAddress(operator, each, base));
  const label = paths.length > 3 ? `${paths.slice(0, 3).join(',')} and ${paths.length - 3} more` : paths.join(',');
  return { operator, label, addresses, base, format, minPartitions, allowEmpty, onBadFile, withPath, classes };
}
