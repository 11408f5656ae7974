import { type CompileFunctionOptions, compileFunction } from 'node:vm';
import type { CodePlace } from '../../protocol/breakpoints.js';
import { SHIPPED_SCRIPT } from '../../protocol/remote-error.js';
import type { ShippedCode } from '../../protocol/shipped-graph.js';
import { inDriver } from '../in-driver.js';

export type Callable = (...inputs: unknown[]) => unknown;

/** A new closure, and the way to give it the variables that it captured. */
export interface Evaluated {
  readonly fn: Callable;
  readonly bind: (values: readonly unknown[]) => void;
}

type Maker = (early: readonly unknown[]) => [Evaluated['bind'], Callable];

const MAX_COMPILED = 4096;

/** Compiled once, so the closures of successive tasks share what V8 has learnt about them. */
const compiled = new Map<string, Maker>();

/** Lays the body over its place in the user's script, so that a breakpoint in that file is in this copy too. */
function inPlace(
  body: string,
  { url, line, column, offset, sourceMapUrl }: CodePlace,
): [string, CompileFunctionOptions] {
  const textStart = body.indexOf('\n') + 1;
  const [head, text] = [body.slice(0, textStart - 1), body.slice(textStart)];
  // A transpiler may have put the whole file on one line, where only a script's start keeps other breakpoints out.
  if (sourceMapUrl)
    return [
      `${head} ${text}\n//# sourceMappingURL=${sourceMapUrl}`,
      { filename: url, lineOffset: line, columnOffset: column - offset },
    ];
  return [
    `${head}\n${' '.repeat(Math.max(0, column - (offset - textStart)))}${text}`,
    { filename: url, lineOffset: line - 1 },
  ];
}

export function evaluate(code: ShippedCode, early: readonly unknown[]): Evaluated {
  const key = inDriver.placeOf ? `${code.key} ${code.origin}` : code.key;
  let make = compiled.get(key);
  if (!make) {
    const place = inDriver.placeOf?.(code.origin);
    const [body, options] = place ? inPlace(code.body, place) : [code.body, { filename: SHIPPED_SCRIPT + code.key }];
    make = compileFunction(body, ['_$early'], options) as Maker;
    if (compiled.size === MAX_COMPILED) compiled.delete(compiled.keys().next().value as string);
    compiled.set(key, make);
  }
  const [bind, fn] = make(early);
  const name = Object.getOwnPropertyDescriptor(fn, 'name')?.value;
  if (typeof name === 'string' && name !== code.name) Object.defineProperty(fn, 'name', { value: code.name });
  return { fn, bind };
}
