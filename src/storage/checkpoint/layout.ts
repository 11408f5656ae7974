import { join } from 'node:path';
import { UsageError } from '../../errors.js';
import { isS3Uri } from '../object-store.js';

/** Named so that no other program's file is taken for it. */
export const MANIFEST_FILE = 'rdd-manifest.json';
/** Put in a generation just before it stops being current, so that its grace period starts then. */
export const REPLACED_MARK = '_REPLACED';
/** Starts the name of each entry of a generation's journal. */
export const JOURNAL_PREFIX = '_FINISHED-';

const LONGEST_NAME_BYTES = 200;

export function within(folder: string, ...names: string[]): string {
  return isS3Uri(folder) ? [folder.replace(/\/+$/, ''), ...names].join('/') : join(folder, ...names);
}

export function isGeneration(text: unknown): boolean {
  return typeof text === 'string' && /^gen-\d{8}T\d{6}Z-[0-9a-f]{16}$/.test(text);
}

/** Whether it names a block, alone or after its generation. Marks, journal entries and drafts are none. */
export function isBlockPath(path: string): boolean {
  const [, generation] = /^(?:([^/]+)\/)?[A-Za-z0-9][\w.-]*$/.exec(path) ?? [undefined, ''];
  return generation === undefined || isGeneration(generation);
}

/** A block's path from its checkpoint's folder. */
export const pathOf = (file: string, { generation }: { readonly generation: string }): string =>
  file.includes('/') ? file : `${generation}/${file}`;

/** A name is one folder's name, on every system that the checkpoint may be copied to. */
export function faultOfName(name: unknown): string | undefined {
  if (typeof name !== 'string' || name === '') return 'it must be a string that is not empty';
  if (/[/\\:*?"<>|\p{Cc}\p{Cs}]/u.test(name)) return 'it may not hold / \\ : * ? " < > | or a control character';
  if (/^[.\s]|[.\s]$/.test(name)) return 'it may not start or end with a dot or a space';
  if (Buffer.byteLength(name) > LONGEST_NAME_BYTES) return `it may not be longer than ${LONGEST_NAME_BYTES} bytes`;
  return undefined;
}

export function checkCheckpointName(name: unknown): void {
  const fault = faultOfName(name);
  if (!fault) return;
  const shown = typeof name === 'string' ? JSON.stringify(name) : `A value of type ${typeof name}`;
  throw new UsageError(`${shown} cannot be a checkpoint's name: ${fault}. Use a name such as 'word-counts'.`);
}
