import type { FileSlice } from '../../protocol/files.js';
import type { ObjectStore } from '../../storage/object-store.js';
import { FileContent } from '../file-content.js';
import { StoredFile } from '../stored-file.js';
import { TextFile } from '../text/text-file.js';
import type { CsvSettings } from './settings.js';
import { readStructure } from './structure.js';
import { Tokenizer } from './tokenizer.js';

/** Whether a slice's lines end inside quotes: if they start outside, and if they start inside. */
export type QuoteScan = readonly [fromOutside: boolean, fromInside: boolean];

/** Follows both possibilities at once, so that all the slices of a file can be scanned side by side. */
export async function scanQuotes(slice: FileSlice, settings: CsvSettings, store: ObjectStore): Promise<QuoteScan> {
  const content = await FileContent.open(new StoredFile(slice.file, store));
  if (content.compression) return [false, false];
  // The tasks that read the rows give the warnings.
  const env = { store, warn: () => {} };
  const file = await TextFile.open(content, settings, env);
  const { dialect, origin } = await readStructure(file, settings, env);
  const tokenizer = new Tokenizer(dialect);
  const endsInQuotes = (text: string, inQuotes: boolean) => {
    tokenizer.feed(text);
    tokenizer.inQuotes = inQuotes;
    do tokenizer.skipToQuotedLine();
    while (tokenizer.next());
    tokenizer.forget();
    return tokenizer.inQuotes;
  };
  let [fromOutside, fromInside] = [false, true];
  for await (const block of file.blocks({ origin, start: slice.start, end: slice.end })) {
    if (!dialect.quote || !block.bytes.includes(dialect.quote.charCodeAt(0))) continue;
    const text = await file.decode(block);
    const agree = fromOutside === fromInside;
    fromOutside = endsInQuotes(text, fromOutside);
    fromInside = agree ? fromOutside : endsInQuotes(text, fromInside);
  }
  return [fromOutside, fromInside];
}
