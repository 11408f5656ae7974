import { COMPRESSIONS, compressionCalled } from '../../formats/compressions/registry.js';
import type { SaveOptions } from '../../formats/index.js';
import { type FormatKind, writerOf } from '../../formats/registry.js';
import type { Settings } from '../../protocol/files.js';
import { BOOLEAN, checkOptions, either, NAME, NAMES, oneOf, type Rule } from '../../validation.js';

export interface SaveSettings {
  readonly operator: string;
  readonly format: Settings;
  readonly overwrite: boolean;
  readonly partitionBy: readonly string[];
  /** What follows the number in a part's name. */
  readonly extension: string;
}

const SAVE_RULES: Record<keyof SaveOptions, Rule> = {
  overwrite: BOOLEAN,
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
    overwrite: given.overwrite ?? false,
    partitionBy,
    extension: writer.extension + (compression?.extensions[0] ?? ''),
  };
}
