import type { Advice } from './advice.js';
import { printable } from './format.js';

/** Set by `lambda-rdd run`, to the id of its process. */
export const ADVICE_VARIABLE = 'LAMBDA_RDD_PRINT_ADVICE';

const unprinted = new Set<() => void>();

function printAll(): void {
  for (const print of unprinted) print();
}

/** If advice was asked for, gives the function that prints it, once. A program that never calls it gets it on exit. */
export function adviceOnExit(advice: () => readonly Advice[]): (() => void) | undefined {
  if (process.env[ADVICE_VARIABLE] !== String(process.pid)) return undefined;
  const print = (): void => {
    if (!unprinted.delete(print)) return;
    for (const { message } of advice()) process.stderr.write(`lambda-rdd: ${printable(message)}\n`);
  };
  process.off('exit', printAll).on('exit', printAll);
  unprinted.add(print);
  return print;
}
