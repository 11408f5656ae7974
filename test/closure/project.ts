import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';

const root = join(import.meta.dirname, '../..');

/** `(module (func (export "add") (param i32 i32) (result i32) local.get 0 local.get 1 i32.add))` */
const ADD_WASM = Buffer.from(
  '0061736d0100000001070160027f7f017f030201000707010361646400000a09010700200020016a0b',
  'hex',
);

const manifest = (fields: object) => JSON.stringify({ version: '1.0.0', ...fields });

const PACKAGES = {
  'adder/package.json': manifest({ dependencies: { '@units/core': '1' } }),
  'adder/add.wasm': ADD_WASM,
  'adder/data/greeting.txt': 'hello',
  'adder/index.js': `
    const read = (name) => require('node:fs').readFileSync(require('node:path').join(__dirname, name));
    const wasm = new WebAssembly.Instance(new WebAssembly.Module(read('add.wasm')));
    const { Length } = require('@units/core');
    exports.add = (a, b) => wasm.exports.add(a, b);
    exports.double = (a) => exports.add(a, a);
    exports.greeting = () => String(read('data/greeting.txt'));
    exports.metres = (n) => new Length(n);
    exports.config = { host: 'unset' };
    exports.home = () => __dirname;
    exports.counter = () => { let count = 0; return () => ++count; };`,
  '@units/core/package.json': manifest({}),
  '@units/core/index.js': `
    exports.Length = class Length { constructor(metres) { this.metres = metres; } get cm() { return this.metres * 100; } };
    const Decimal = (exports.Decimal = function Decimal(n) { this.constructor = Decimal; this.n = n; });
    Decimal.prototype = { text() { return this.n.toFixed(this.constructor.places); } };
    Decimal.places = 0;
    exports.Sealed = class Sealed { #value = 1; get value() { return this.#value; } };`,
  'texts/package.json': manifest({ type: 'module', exports: { '.': { import: './index.js' } } }),
  'texts/index.js': "export { default as shout } from './shout.js'; export { wrapIn } from './wrap.js';",
  'texts/shout.js': "import { wrapIn } from './wrap.js'; export default wrapIn('!');",
  'texts/wrap.js': 'let made = 0; export const wrapIn = (mark) => { made++; return (text) => mark + text + mark; };',
  'addon/package.json': manifest({}),
  'addon/build.node': 'built for another machine',
  // It loads only in the project, beside adder, as an addon loads only on the platform it was built for.
  'addon/index.js': `
    if (!require('node:fs').existsSync(__dirname + '/../adder')) require('./build.node');
    exports.run = () => __dirname;`,
  'marks/package.json': manifest({}),
  'marks/index.js': `
    const NONE = {};
    class Cell {}
    exports.tester = () => (value) => value === NONE;
    exports.cell = () => new Cell();`,
};

export function writeFiles(folder: string, files: Record<string, string | Buffer>): void {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/** A user's project, with lambda-rdd and a few small packages installed in it. */
export function createProject(folder: string): void {
  writeFiles(join(folder, 'node_modules'), PACKAGES);
  writeFiles(folder, { 'package.json': '{}' });
  installLibrary(folder);
}

export function installLibrary(folder: string): void {
  const modules = join(folder, 'node_modules');
  const isBuilt = (path: string) =>
    !/\.\d+$/.test(path) && !['types', '.cache'].includes(relative(join(root, 'dist'), path));
  cpSync(join(root, 'dist'), join(modules, 'lambda-rdd/dist'), { recursive: true, filter: isBuilt });
  cpSync(join(root, 'package.json'), join(modules, 'lambda-rdd/package.json'));
  symlinkSync(join(root, 'node_modules'), join(modules, 'lambda-rdd/node_modules'), 'junction');
}

export const fixture = (name: string) => readFileSync(join(import.meta.dirname, 'fixtures', name), 'utf8');
