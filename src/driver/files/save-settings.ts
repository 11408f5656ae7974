import { UsageError } from '../../errors.js';
import { COMPRESSIONS, compressionCalled } from '../../formats/compressions/registry.js';
import type { SaveOptions } from '../../formats/index.js';
import { type FormatKind, writerOf } from '../../formats/registry.js';
import type { Settings } from '../../protocol/files.js';
import { BOOLEAN, checkOptions, either, NAME, NAMES, oneOf, type Rule } from '../../validation.js';
import type { SaveMode } from './commit/save-modes.js';

export interface SaveSettings {
  readonly operator: string;
  readonly format: Settings;
  readonly mode: SaveMode;
  readonly singleFile: boolean;
  readonly partitionBy: readonly string[];
  /** What follows the number in a part's name. */
  readonly extension: string;
}

const SAVE_RULES: Record<keyof SaveOptions, Rule> = {
  overwrite: either(BOOLEAN, oneOf('partitions')),
  append: BOOLEAN,
  singleFile: BOOLEAN,
  compression: oneOf(...COMPRESSIONS.filter(({ loadCompressor }) => loadCompressor).map(({ name }) => name), 'none'),
  partitionBy: either(NAME, NAMES),
};

export function saveSettings(kind: FormatKind, options: unknown): SaveSettings {
  const writer = writerOf(kind);
  const given = checkOptions<SaveOptions>(writer.method, options, { ...SAVE_RULES, ...writer.rules });
  const partitionBy = [given.partitionBy ?? []].flat();
  const compression = writer.rules.compression ? undefined : compressionCalled(given.compression);
  return {
    operator: writer.method,
    format: { ...writer.settings?.(given, partitionBy), kind, ...(compression && { compression: compression.name }) },
    mode: modeOf(writer.method, given, partitionBy.length > 0),
    singleFile: given.singleFile ?? false,
    partitionBy,
    extension: writer.extension + (compression?.extensions[0] ?? ''),
  };
}

function modeOf(method: string, { overwrite, append, singleFile }: SaveOptions, isPartitioned: boolean): SaveMode {
  if (append && overwrite) throw new UsageError(`${method} takes append or overwrite, not both.`);
  if (singleFile && (append || isPartitioned)) {
    const other = append ? 'append' : 'partitionBy';
    throw new UsageError(`${method} cannot take both singleFile and ${other}, which needs a folder of parts.`);
  }
  if (overwrite !== 'partitions') return append ? 'append' : overwrite ? 'overwrite' : 'create';
  if (isPartitioned) return 'partitions';
  throw new UsageError(
    `${method} needs partitionBy with { overwrite: 'partitions' }, to know which folders to replace.`,
  );
}
