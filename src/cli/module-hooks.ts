import { readFileSync } from 'node:fs';
import type { LoadHook } from 'node:module';

const OWN_SOURCE = /^file:(?!.*\/node_modules\/)[^?]*\.[jt]sx?(\?|$)/;
const MODULE_SYNTAX = /^(import[\s{*'"]|export\s)/m;
const COMMON_JS_SYNTAX = /\brequire\(|\bmodule\.exports\b|\bexports\.\w+\s*=/;

function isModule(url: string): boolean {
  if (!OWN_SOURCE.test(url)) return false;
  const source = readFileSync(new URL(url), 'utf8');
  return MODULE_SYNTAX.test(source) || !COMMON_JS_SYNTAX.test(source);
}

/** Has Node take the user's files for ES modules, whatever package.json says, unless they are written as CommonJS. */
export const load: LoadHook = (url, context, nextLoad) =>
  nextLoad(url, isModule(url) ? { ...context, format: 'module' } : context);
