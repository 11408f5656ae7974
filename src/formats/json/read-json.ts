import { InputError } from '../../errors.js';
import type { FileSlice } from '../../protocol/files.js';
import type { FileContent } from '../file-content.js';
import { addFolderColumns } from '../folder-columns.js';
import type { ReadEnvironment } from '../task-environment.js';
import { TextFile } from '../text/text-file.js';
import { JsonFault, JsonScanner } from './json-scanner.js';
import type { JsonOptions } from './options.js';

export async function* readJson(
  content: FileContent,
  slice: FileSlice,
  settings: JsonOptions,
  env: ReadEnvironment,
): AsyncGenerator<unknown[]> {
  const file = await TextFile.open(content, settings, env);
  const scanner = new JsonScanner({
    keys: [settings.records ?? []].flat(),
    maxLength: file.maxRecordBytes,
    onBad(line, cause) {
      if (settings.onBadRecord !== 'skip') throw new JsonFault(line, cause);
      env.warn({
        key: 'bad records',
        text: `Skipped {count} malformed record(s), such as ${file.path}, line ${line}: ${cause}`,
      });
    },
  });
  try {
    for await (const text of file.pieces()) yield addFolderColumns(scanner.feed(text), slice.file.columns);
    yield addFolderColumns(scanner.end(), slice.file.columns);
  } catch (error) {
    throw error instanceof JsonFault ? new InputError(`${file.path}, line ${error.line}: ${error.message}`) : error;
  }
}
