import { readFileSync } from 'node:fs';
import type { LoadHook } from 'node:module';

const OWN_SOURCE = /^file:(?!.*\/node_modules\/).*\.[jt]sx?$/;
const MODULE_SYNTAX = /^\s*(import[\s{*'"]|export\s)/m;

/** Has Node take the user's files that are written as ES modules for what they are, whatever package.json says. */
export const load: LoadHook = (url, context, nextLoad) => {
  const isModule = OWN_SOURCE.test(url) && MODULE_SYNTAX.test(readFileSync(new URL(url), 'utf8'));
  return nextLoad(url, isModule ? { ...context, format: 'module' } : context);
};
