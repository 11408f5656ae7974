import { contentHash } from '../../protocol/asset.js';
import type { ReadEnvironment } from '../task-environment.js';
import { quoted } from '../text/bad-records.js';

export type HeaderReporter = (path: string, names: readonly string[]) => void;

const NAMES_SHOWN = 12;

/** Tells the driver of each set of columns that a task meets, since only the driver sees all of a source's files. */
export function headerReporter(source: string, env: ReadEnvironment): HeaderReporter {
  const seen = new Set<string>();
  return (path, names) => {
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
