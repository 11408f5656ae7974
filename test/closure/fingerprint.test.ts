import { runInThisContext } from 'node:vm';
import { expect, test } from 'vitest';
import { callSite } from '../../src/driver/closure/call-site.js';
import { perContainer } from '../../src/shipping/running-task.js';
import { Link } from './harness.js';

let scripts = 0;

/** Each program is a script of a new name, shipped by a new context. */
function fingerprintOf(program: string): string {
  const link = new Link();
  const broadcast = (value) => link.shipper.broadcast(value, callSite('broadcast'));
  const accumulator = () => link.shipper.accumulator(0, undefined, callSite('accumulator'));
  const run = runInThisContext(`(broadcast, accumulator, perContainer) => {${program}}`, `/jobs/${scripts++}.js`);
  return link.capture(run(broadcast, accumulator, perContainer)).fingerprint();
}

test.each([
  ['the text', 'return (x) => x + 1', 'return (x) => x + 2'],
  ['a line break that ends a statement', 'return (x) => { return x }', 'return (x) => { return\nx }'],
  ['a regular expression', 'return (x) => /a/.test(x)', 'return (x) => /a/i.test(x)'],
  ['a number too large to hold', 'return () => 1e999', 'return () => null'],
  ['a BigInt', 'return () => 1n', 'return () => 2n'],
  ['a global', 'return (x) => Number(x)', 'return (x) => String(x)'],
  ['a captured value', 'const n = 0; return () => n', 'const n = -0; return () => n'],
  ['which variable is which', 'const a = 1, b = 2; return () => a - b', 'const a = 1, b = 2; return () => b - a'],
  ['a shorthand key', 'const a = 1; return () => ({ a })', 'const b = 1; return () => ({ b })'],
  ['shared identity', 'const a = [], b = a; return () => a === b', 'const a = [], b = []; return () => a === b'],
  ['a helper', 'const f = () => 1; return () => f()', 'const f = () => 2; return () => f()'],
  [
    'a variable whose name is put together',
    'process.env.APP_RATE = "a"; const get = (n) => process.env["APP_" + n]; return () => get("RATE")',
    'process.env.APP_RATE = "b"; const get = (n) => process.env["APP_" + n]; return () => get("RATE")',
  ],
  [
    'large bytes',
    'const b = Buffer.alloc(1e5); return () => b',
    'const b = Buffer.alloc(1e5); b[9] = 1; return () => b',
  ],
  ['a broadcast', 'const b = broadcast([1]); return () => b.value', 'const b = broadcast([2]); return () => b.value'],
  [
    'a method',
    'class A { m() { return 1 } } const a = new A; return () => [a]',
    'class A { m() { return 2 } } const a = new A; return () => [a]',
  ],
  ['a static', 'class A { static #n = 1 } return () => A', 'class A { static #n = 1 + 1 } return () => A'],
  [
    'a parent',
    'class P { x = 1 } class A extends P {} return () => A',
    'class P { x = 2 } class A extends P {} return () => A',
  ],
  ['a bound argument', 'return Math.max.bind(null, 1)', 'return Math.max.bind(null, 2)'],
  ['what perContainer makes', 'return perContainer(() => 1)', 'return perContainer(() => 2)'],
  [
    'a variable of the environment',
    'process.env.SHIPPED = "a"; return () => process.env.SHIPPED',
    'process.env.SHIPPED = "b"; return () => process.env.SHIPPED',
  ],
])('changes with %s', (_, before, after) => {
  expect(fingerprintOf(before)).not.toBe(fingerprintOf(after));
  expect(fingerprintOf(before)).toBe(fingerprintOf(before));
});

test.each([
  [
    'layout and comments',
    'const n = 1; return (x) => x + n + "a"',
    "\n\nconst n = 1;\n  return (x) =>\n /* why */ x+n+'a'",
  ],
  [
    'the numbering of imports',
    'const __vite_ssr_import_0__ = { n: 1 }; return () => __vite_ssr_import_0__.n',
    'const __vite_ssr_import_4__ = { m: 2, n: 1 }; return () => __vite_ssr_import_4__.n',
  ],
  [
    'a member that is not read',
    'const o = { n: 1, at: 1 }; return () => o.n',
    'const o = { n: 1, at: 2 }; return () => o.n',
  ],
  [
    'other accumulators',
    'const a = accumulator(); return () => a.add(1)',
    'accumulator(); const a = accumulator(); a.add(5); return () => a.add(1)',
  ],
  [
    'the place of an error',
    'const e = new Error("x"); return () => [e]',
    '\nconst e = new Error("x"); return () => [e]',
  ],
])('ignores %s', (_, before, after) => {
  expect(fingerprintOf(before)).toBe(fingerprintOf(after));
});
