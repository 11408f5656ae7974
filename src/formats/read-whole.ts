import { constants } from 'node:buffer';
import { InputError } from '../errors.js';
import type { TextSettings } from '../protocol/files.js';
import type { FileContent } from './file-content.js';
import type { FormatEnvironment } from './task-environment.js';
import { TextFile } from './text/text-file.js';

export async function readWholeText(
  content: FileContent,
  settings: TextSettings,
  env: FormatEnvironment,
): Promise<[string, string]> {
  const file = await TextFile.open(content, { ...settings, maxRecordMb: Number.POSITIVE_INFINITY }, env);
  const bytes = await gather(content, env, constants.MAX_STRING_LENGTH);
  return [content.path, await file.decode({ bytes: bytes.subarray(file.origin), offset: file.origin })];
}

export async function readWholeBytes(content: FileContent, env: FormatEnvironment): Promise<[string, Buffer]> {
  return [content.path, await gather(content, env, constants.MAX_LENGTH)];
}

/** The chunks and their join are held together, so a file may take up half of the memory at most. */
export async function gather(
  content: FileContent,
  { memoryMb }: { memoryMb: number },
  longest: number,
): Promise<Buffer> {
  const limit = Math.min(longest, (memoryMb / 2) * 2 ** 20);
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of content.from(0)) {
    chunks.push(chunk);
    length += chunk.length;
    if (Math.max(length, content.stored.size) <= limit) continue;
    throw new InputError(
      `${content.path} holds more than ${Math.floor(limit / 2 ** 20)} MB, too much to hold at once in a container of ` +
        `${memoryMb} MB. Give containers more memory, or use a reader that streams.`,
    );
  }
  return Buffer.concat(chunks);
}
