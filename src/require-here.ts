import { createRequire } from 'node:module';

/** For a module that is seldom needed, where its user cannot await an import. */
export const requireHere = createRequire(import.meta.filename);
