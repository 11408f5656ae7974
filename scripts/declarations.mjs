import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, posix } from 'node:path';

const RELATIVE_IMPORT = /(?:from |import\(?\s*)['"](\.[^'"]*)\.js['"]/g;
/** For `Buffer` and `await using`, which a user's compiler options need not provide. */
const REFERENCES = '/// <reference types="node" />\n/// <reference lib="esnext.disposable" />\n';

/** The declarations that the entries lead to, as a Map from path to text. Users have no need of the others. */
export function declarationsFor(root, entries) {
  const folder = mkdtempSync(join(tmpdir(), 'lambda-rdd-types-'));
  try {
    const tsc = join(root, 'node_modules/typescript/bin/tsc');
    const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', folder];
    execFileSync(process.execPath, [tsc, ...flags], { cwd: root, stdio: ['ignore', 2, 2] });
    const reached = new Map(entries.map((entry) => [entry.replace(/\.ts$/, '.d.ts'), REFERENCES]));
    for (const [file, preamble] of reached) {
      const text = readFileSync(join(folder, file), 'utf8');
      reached.set(file, preamble + text);
      for (const [, path] of text.matchAll(RELATIVE_IMPORT)) {
        const imported = posix.join(posix.dirname(file), `${path}.d.ts`);
        if (!reached.has(imported)) reached.set(imported, '');
      }
    }
    return reached;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
