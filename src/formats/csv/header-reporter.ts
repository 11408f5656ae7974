import { contentHash } from '../../protocol/asset.js';
import type { ReadEnvironment } from '../task-environment.js';
import { quoted } from '../text/bad-records.js';
import type { CsvSettings } from './settings.js';
import type { CsvStructure } from './structure.js';

export type HeaderReporter = (path: string, structure: CsvStructure) => void;

const NAMES_SHOWN = 12;

/** Tells the driver of each set of columns and each delimiter that a task meets, since only the driver sees all of a source's files. */
export function headerReporter(source: string, settings: CsvSettings, env: ReadEnvironment): HeaderReporter {
  const seen = new Set<string>();
  // Under a header, a wrong delimiter shows in the names.
  const guessesAlone = (settings.header ?? true) !== true && settings.delimiter === undefined;
  return (path, { names, dialect: { delimiter }, sample }) => {
    if (guessesAlone && sample.some(({ cells }) => cells.length > 1)) {
      env.warn({
        key: `csv delimiters ${source}`,
        text: 'Files that are read together were taken to have different delimiters: {findings}. If they have one, name it with the delimiter option.',
        finding: { id: delimiter, text: `${JSON.stringify(delimiter)} in ${path}` },
      });
    }
    if (!names) return;
    const id = contentHash(JSON.stringify(names.toSorted()));
    if (seen.has(id) || seen.size === 2) return;
    seen.add(id);
    const shown = names.slice(0, NAMES_SHOWN).map(quoted).join(', ');
    const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : '';
    env.warn({
      key: `csv columns ${source}`,
      text:
        'Files that are read together have different columns, so their rows have different keys: {findings}. ' +
        'If that is not meant, choose the files with a glob, or check that each has a header.',
      finding: { id, text: `${path} has ${shown}${more}` },
    });
  };
}
