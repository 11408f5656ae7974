import { runInNewContext } from 'node:vm';
import type { AnyNode, Identifier } from 'acorn';
import { analyze } from 'eslint-scope';
import { contentHash } from '../../../protocol/asset.js';
import { type ClassText, rewriteClass } from './class-text.js';
import { lazyGuardOf } from './lazy-writes.js';
import { noteLostWrites } from './lost-writes.js';
import { applyEdits, childrenOf, type Edit, parseFunctionText, type Syntax } from './syntax.js';
import { emptyUsage, noteSpecifier, noteUse, type Usage } from './usage.js';

/** Things that a text takes from its surroundings without a variable. Each is rewritten to one. */
export const IMPLICIT = {
  this: '_$this',
  arguments: '_$arguments',
  import: '_$import',
  importMeta: '_$importMeta',
} as const;

/** All that can be told of a function from its text. */
export class FunctionText {
  readonly id: string;
  readonly form: 'arrow' | 'function' | 'method' | 'class';
  /** The free variables, in the order of their first use. */
  readonly variables = new Map<string, Usage>();
  /** The free variables that it assigns to. */
  readonly assigned = new Set<string>();
  /** Those of them that it only fills in on first use, each with the variable that says whether it has. */
  readonly lazy = new Map<string, string>();
  /** Those of them that it counts up or down. */
  readonly counted = new Set<string>();
  /** The free variables that it tests with `typeof`, and so may do without. */
  readonly optional = new Set<string>();
  /** What a function or method does with its own `this`. */
  readonly receiver = emptyUsage();
  readonly edits: Edit[] = [];
  readonly classParts: ClassText | undefined;
  /** Where V8 says that it is: the offset of its parameters, or 0 for an arrow or a class. */
  readonly anchor: number = 0;
  readonly generator: boolean = false;
  readonly validStrict: boolean;
  /** Whether it would behave differently in strict mode, other than by throwing. */
  modeMatters = false;
  usesSuper = false;
  /** A private member that it uses and does not declare. */
  foreignPrivate: string | undefined;
  #meaning: string | undefined;

  constructor(
    readonly text: string,
    syntax: Syntax,
  ) {
    const { root, shift } = syntax;
    this.id = contentHash(text).slice(0, 12);
    this.validStrict = syntax.strict;
    let body = root;
    if (root.type === 'ClassExpression') {
      const { parts, edits } = rewriteClass(root, text, shift);
      [this.form, this.classParts, this.edits] = ['class', parts, edits];
    } else if ((root.type === 'Property' || root.type === 'MethodDefinition') && 'generator' in root.value) {
      body = root.value;
      [this.form, this.anchor, this.generator] = ['method', body.start - shift, root.value.generator];
      // Its key may be computed or private, and it is taken out of the object again anyway.
      const head = `${root.value.async ? 'async ' : ''}${this.generator ? '*' : ''}method`;
      this.edits.push({ start: 0, end: this.anchor, text: head });
    } else if (root.type === 'FunctionExpression') {
      [this.form, this.generator] = ['function', root.generator];
      this.anchor = text.indexOf('(', root.id ? root.id.end - shift : 0);
    } else {
      this.form = 'arrow';
    }
    this.#noteUses(syntax, body);
    this.edits.sort((a, b) => a.start - b.start);
  }

  /** A hash that ignores layout, comments and the names of free variables. */
  get meaning(): string {
    if (this.#meaning) return this.#meaning;
    const syntax = parseFunctionText(this.text) as Syntax;
    const names = [...this.variables.keys()];
    const free = new Set<unknown>(freeReferences(syntax).map(({ identifier }) => identifier));
    const canonical = JSON.stringify(syntax.root, function (this: AnyNode, key, value) {
      if (key === 'start' || key === 'end' || key === 'range' || typeof value === 'bigint') return undefined;
      // JSON would write an overflowing literal as null.
      if (value === Number.POSITIVE_INFINITY) return { infinite: true };
      if (key === 'raw' && this.type === 'Literal') return undefined;
      // What a class only uses while it is defined is not among the variables. Its outcome travels as a value.
      return free.has(value) ? names.indexOf(value.name) : value;
    });
    this.#meaning = contentHash(canonical);
    return this.#meaning;
  }

  #noteUses(syntax: Syntax, body: AnyNode): void {
    const { shift } = syntax;
    const removed = [...this.edits];
    const references = new Map(freeReferences(syntax).map((reference) => [reference.identifier, reference]));
    const parents = new Map<AnyNode, AnyNode>();
    const uses: [Usage, AnyNode][] = [];
    const writes: Identifier[] = [];
    const privates = { used: new Set<string>(), declared: new Set<string>() };
    const usageOf = (name: string): Usage => {
      if (!this.variables.has(name)) this.variables.set(name, emptyUsage());
      return this.variables.get(name) as Usage;
    };
    const rewrite = (node: AnyNode, name: string, end = node.end): Usage => {
      this.edits.push({ start: node.start - shift, end: end - shift, text: name });
      return usageOf(name);
    };
    const noteVariable = (node: Identifier, parent: AnyNode | undefined, written: boolean): void => {
      if (written) writes.push(node);
      if (
        parent?.type === 'UpdateExpression' ||
        (written && parent?.type === 'AssignmentExpression' && parent.operator === '+=')
      )
        this.counted.add(node.name);
      if (parent?.type === 'UnaryExpression' && parent.operator === 'typeof') this.optional.add(node.name);
      uses.push([node.name === 'arguments' ? rewrite(node, IMPLICIT.arguments) : usageOf(node.name), node]);
    };
    /** `own` says whether `this` and `super` here are those of the whole text. */
    const visit = (node: AnyNode, parent: AnyNode | undefined, own: boolean): void => {
      if (removed.some(({ start, end }) => node.start - shift >= start && node.end - shift <= end)) return;
      if (parent) parents.set(node, parent);
      if (node.type === 'Identifier') {
        const reference = references.get(node);
        if (reference) noteVariable(node, parent, reference.isWrite());
        else if (node.name === 'arguments') this.modeMatters = true;
      } else if (node.type === 'ThisExpression') {
        if (own) uses.push([this.form === 'arrow' ? rewrite(node, IMPLICIT.this) : this.receiver, node]);
        this.modeMatters = true;
      } else if (node.type === 'Super' && own) {
        this.usesSuper = true;
      } else if (node.type === 'ImportExpression') {
        noteSpecifier(rewrite(node, IMPLICIT.import, node.start + 'import'.length), node.source);
      } else if (node.type === 'MetaProperty' && node.meta.name === 'import') {
        uses.push([rewrite(node, IMPLICIT.importMeta), node]);
      } else if (node.type === 'PrivateIdentifier') {
        privates[parent && 'key' in parent ? 'declared' : 'used'].add(`#${node.name}`);
      } else if (node.type === 'FunctionDeclaration') {
        this.modeMatters = true;
      }
      for (const child of childrenOf(node)) visit(child, node, own && !hasOwnThis(node, child, body));
    };
    visit(body, undefined, true);
    for (const [usage, node] of uses) noteUse(usage, node, parents);
    noteLostWrites(uses, parents);
    for (const { name } of writes) this.assigned.add(name);
    for (const name of this.assigned) {
      const guards = writes
        .filter((node) => node.name === name)
        .map((node) => lazyGuardOf(node, parents, this.assigned));
      if (guards.every(Boolean)) this.lazy.set(name, guards[0] as string);
    }
    for (const name of this.classParts?.staticPrivates ?? []) privates.declared.add(name);
    this.foreignPrivate = [...privates.used].find((name) => !privates.declared.has(name));
  }
}

function hasOwnThis(node: AnyNode, child: AnyNode, body: AnyNode): boolean {
  if (node.type === 'PropertyDefinition') return child === node.value;
  return node !== body && ['FunctionExpression', 'FunctionDeclaration', 'StaticBlock'].includes(node.type);
}

function freeReferences({ program }: Syntax): { identifier: AnyNode; isWrite(): boolean }[] {
  const options = { ecmaVersion: 2022, optimistic: true, ignoreEval: true, fallback: 'iteration' } as const;
  return (analyze(program as never, options).globalScope?.through ?? []) as never;
}

/**
 * Compilers write helpers such as `function f() { f = make(); return f(); }`. Cut out of its place, the name would be
 * a constant, so it is blanked, and the helper fills in a variable as lazily as it did before.
 */
function selfReplacing(source: string, { root, shift }: Syntax): FunctionText | undefined {
  const id = root.type === 'FunctionExpression' && root.id;
  if (
    !id ||
    !source
      .split(id.name)
      .slice(2)
      .some((rest) => /^\s*=[^=>]/.test(rest))
  )
    return undefined;
  const text = textOfSource(
    applyEdits(source, [{ start: id.start - shift, end: id.end - shift, text: ' '.repeat(id.name.length) }]),
  );
  if (!text?.assigned.has(id.name)) return undefined;
  text.lazy.set(id.name, id.name);
  return text;
}

const texts = new Map<string, FunctionText | undefined>();

let nativeToString: (() => string) | undefined;

/** Polyfills replace `toString` so as to pass for native. Only a function written in JavaScript has a prototype. */
export function sourceOf(fn: object): string {
  const current = Function.prototype.toString;
  nativeToString ??= Object.hasOwn(current, 'prototype') ? runInNewContext('Function.prototype.toString') : current;
  return Reflect.apply(nativeToString as () => string, fn, []);
}

/** Parses each text once. Gives nothing for a native or bound function. */
export const textOf = (fn: object): FunctionText | undefined => textOfSource(sourceOf(fn));

export function textOfSource(source: string): FunctionText | undefined {
  if (!texts.has(source)) {
    const syntax = source.endsWith('{ [native code] }') ? undefined : parseFunctionText(source);
    texts.set(source, syntax && (selfReplacing(source, syntax) ?? new FunctionText(source, syntax)));
  }
  return texts.get(source);
}
