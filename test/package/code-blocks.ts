import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/command.js';

export const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/** The whole programs of a page: its blocks marked `ts` or `js`, without `fragment`. */
export function programsIn(page: string) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  return [...text.matchAll(/^( *)```(ts|typescript|js|javascript) *\n(.*?)^\1```/gms)].map((block) => ({
    where: `${page}:${text.slice(0, block.index).split('\n').length}`,
    extension: block[2].startsWith('t') ? 'ts' : 'js',
    code: block[3],
  }));
}
