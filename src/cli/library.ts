import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../package-root.js';
import { requireHere } from '../require-here.js';

export function distFile(name: string): string {
  return join(packageRoot(), 'dist', name);
}

export function ownManifest(): { version: string; engines: { node: string } } {
  return JSON.parse(readFileSync(join(packageRoot(), 'package.json'), 'utf8'));
}

/** The very copy that a program imports. One bundled into the command would have classes of its own. */
export function loadLibrary(): typeof import('../index.js') {
  return requireHere(distFile('index.cjs'));
}

/** It loads the AWS SDK, which `run` and `--help` have no use for. */
export function loadOperations() {
  return import('../deploy/operations.js');
}
