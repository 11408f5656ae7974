import { join } from 'node:path';
import { execute, outputOf, projectFolder, ROOT } from '../support/command.js';

const PACKAGES = ['lambda-rdd', 'aws-cdk-lib', 'constructs', 'jieba-wasm', '@types/node'];
const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: ['node'], skipLibCheck: true };

/** A reader's folder with these files, and with the packages that the docs import. */
export const docsProject = (files: Record<string, string>) =>
  projectFolder({ 'tsconfig.json': JSON.stringify({ compilerOptions }), ...files }, PACKAGES);

/** Rejects with the compiler's messages unless the folder's programs compile against the published types. */
export const compile = (cwd: string) =>
  outputOf(execute(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), '--noEmit'], { cwd }));
