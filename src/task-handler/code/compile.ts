import { compileFunction } from 'node:vm';
import { SHIPPED_SCRIPT } from '../../protocol/remote-error.js';
import type { ShippedCode } from '../../protocol/shipped-graph.js';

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

export function evaluate(code: ShippedCode, early: readonly unknown[]): Evaluated {
  let make = compiled.get(code.key);
  if (!make) {
    make = compileFunction(code.body, ['_$early'], { filename: SHIPPED_SCRIPT + code.key }) as Maker;
    if (compiled.size === MAX_COMPILED) compiled.delete(compiled.keys().next().value as string);
    compiled.set(code.key, make);
  }
  const [bind, fn] = make(early);
  const name = Object.getOwnPropertyDescriptor(fn, 'name')?.value;
  if (typeof name === 'string' && name !== code.name) Object.defineProperty(fn, 'name', { value: code.name });
  return { fn, bind };
}
