import type { FormatKind } from '../../formats/registry.js';
import type { PartSpec, WrittenPart } from '../../protocol/files.js';
import { toAddress } from './address.js';
import type { Driver } from './commit/folder-lock.js';
import type { FileEnvironment } from './environment.js';
import { saveSettings } from './save-settings.js';

/** One save. Attempts write what no reader sees, and only the winners' files become the output. */
export interface Save {
  partSpec(partition: number, attemptId: string): PartSpec;
  /** `written` holds the winning attempt of each partition. */
  commit(written: readonly WrittenPart[]): Promise<void>;
  /** Never rejects. What it cannot delete is hidden from readers, and blocks no later save. */
  abort(): Promise<void>;
}

/** Checks the options and the path, before any task runs. */
export async function beginSave(
  format: FormatKind,
  path: string | URL,
  options: unknown,
  env: FileEnvironment,
  driver?: Driver,
): Promise<Save> {
  const settings = saveSettings(format, options);
  const address = toAddress(settings.operator, path);
  if (settings.singleFile) return (await import('./single-file-save.js')).SingleFileSave.begin(settings, address, env);
  return (await import('./folder-save.js')).FolderSave.begin(settings, address, env, driver);
}
