import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { join } from 'node:path';
import { packageNameOf } from '../../../protocol/shipped-modules.js';
import { listFiles } from './package-archive.js';
import { findPackage, manifestOf, packageFolderOf, packageNameAt } from './package-folder.js';

const SPECIFIERS = /\b(?:from|import|require)\s*\(?\s*['"]([^'"\n]+)['"]/g;
const isScript = (file: string): boolean => /\.[cm]?[jt]sx?$/.test(file);

/** A package may fill a hidden folder, such as `.cache`, as it runs. */
const filesOf = (folder: string): string[] =>
  listFiles(folder, '').flatMap(([path]) => (/(^|\/)\.[^/]*\//.test(path) ? [] : join(folder, path)));

/** Changes with a package's files, wherever it is installed. A workspace's also with whatever they import outside it. */
export function digestPackage(folder: string): string {
  const hash = createHash('sha256').update(packageNameAt(folder));
  const files = new Set(existsSync(folder) ? filesOf(folder) : []);
  const folders = new Set([folder]);
  for (const file of files) {
    const content = readFileSync(file);
    hash.update(`${file.startsWith(folder) ? file.slice(folder.length) : ''} ${content.length} `).update(content);
    if (packageFolderOf(file) || !isScript(file)) continue;
    for (const [, specifier] of content.toString().matchAll(SPECIFIERS)) {
      const found = specifier.startsWith('.') ? resolveFile(specifier, file) : undefined;
      if (found) files.add(found);
      // A workspace can import what it does not declare.
      const other = /^[@\w]/.test(specifier) && !isBuiltin(specifier) && findPackage(packageNameOf(specifier), file);
      if (!other || folders.has(other) || packageNameOf(specifier) === 'lambda-rdd') continue;
      folders.add(other);
      if (packageFolderOf(other)) hash.update(`${manifestOf(other).version}`);
      else for (const each of filesOf(other)) files.add(each);
    }
  }
  return hash.digest('hex');
}

function resolveFile(specifier: string, importer: string): string | undefined {
  for (const spelling of [specifier, specifier.replace(/\.([cm]?)js$/, '.$1ts'), `${specifier}.ts`]) {
    try {
      return createRequire(importer).resolve(spelling);
    } catch {
      // Try the next.
    }
  }
  return undefined;
}
