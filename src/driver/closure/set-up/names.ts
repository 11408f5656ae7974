import { isBuiltin } from 'node:module';
import type { AnyNode } from 'acorn';
import { packageNameOf } from '../../../protocol/shipped-modules.js';
import { isLibraryFile } from '../call-site.js';
import { packageFolderOf, packageNameAt } from '../packages/package-folder.js';
import { fileOfSpecifier } from '../packages/requested-modules.js';
import { childrenOf, isFunction, staticKey } from '../text/syntax.js';
import { dottedName, type Load, loadOf, OWN_EXPORTS, propertiesOf, WHOLE_MODULE } from './module-syntax.js';
import type { UserScript } from './user-script.js';

/** One execution of a module or of a function. Each has variables of its own. */
export interface Run {
  readonly key: string;
  readonly script: UserScript;
  /** The function, or the script's root. */
  readonly body: AnyNode;
  /** The run in which the function was made. */
  readonly outer?: Run;
  /** Where its arguments came from, if that is known. */
  readonly call?: Place;
}

/** A piece of code in one run. */
export interface Place {
  readonly node: AnyNode;
  readonly run: Run;
}

/** A variable of one run, or the value of an expression that has no name, such as a default export. */
export interface Variable {
  readonly kind: 'variable';
  readonly key: string;
  readonly name: string | undefined;
  /** A declarator, a function or class, an import, a parameter, or the expression. */
  readonly declaration: Place;
}

type Root =
  | Variable
  | { readonly kind: 'module'; readonly run: Run }
  | { readonly kind: 'package'; readonly name: string }
  | { readonly kind: 'global'; readonly name: string };

/** What an expression such as `a.b.c` stands for. A computed member is undefined in the path. */
export interface Meaning {
  readonly root: Root;
  readonly path: readonly (string | undefined)[];
}

/** Ends a chase round modules that export one another's names. */
const MAX_HOPS = 32;

export const keyOf = ({ node, run }: Place): string => `${run.key}/${node.start}-${node.end}`;

export function valueAt(declaration: Place): Variable {
  return { kind: 'variable', key: `${keyOf(declaration)}=`, name: undefined, declaration };
}

/** An expression without what only wraps it. */
export function bare(node: AnyNode): AnyNode {
  if (node.type === 'ChainExpression') return bare(node.expression);
  if (node.type === 'AwaitExpression') return bare(node.argument);
  return node.type === 'SequenceExpression' ? bare(node.expressions.at(-1) as AnyNode) : node;
}

/** Tells what the names in the user's modules refer to, across imports and exports. */
export class Names {
  readonly #modules = new Map<UserScript, Run>();
  readonly #loaded = new Map<string, Root | undefined>();

  constructor(readonly scripts: ReadonlyMap<string, UserScript>) {}

  moduleRun(script: UserScript): Run {
    const run = this.#modules.get(script) ?? { key: script.file, script, body: script.root };
    this.#modules.set(script, run);
    return run;
  }

  /** One of the user's modules or a package. Nothing for a module of Node's, or for this library. */
  loaded({ specifier }: Load, from: UserScript): Root | undefined {
    const key = `${from.file} ${specifier}`;
    if (!this.#loaded.has(key)) this.#loaded.set(key, this.#find(specifier, from));
    return this.#loaded.get(key);
  }

  meaningOf({ node: written, run }: Place, hops = 0): Meaning | undefined {
    const node = bare(written);
    if (hops > MAX_HOPS) return undefined;
    if (node.type === 'Identifier') return this.meaningOfName(node.name, { node, run }, hops);
    if (node.type === 'MemberExpression') {
      if (dottedName(node) === 'module.exports') return this.#whole({ kind: 'module', run }, hops);
      const owner = this.meaningOf({ node: node.object, run }, hops);
      return owner && this.memberOf(owner, staticKey(node.property, node.computed), hops);
    }
    const load = loadOf(node);
    const root = load && this.loaded(load, run.script);
    return root && (load.namespace ? { root, path: [] } : this.#whole(root, hops));
  }

  meaningOfName(name: string, near: Place, hops = 0): Meaning | undefined {
    const { script } = near.run;
    const declared = script.lookUp(name, near.node);
    const definition = declared?.defs[0];
    if (!declared || !definition) {
      const root = OWN_EXPORTS.test(name) && ({ kind: 'module', run: this.moduleRun(script) } as const);
      return { root: root || { kind: 'global', name }, path: [] };
    }
    let { run } = near;
    while (run.outer && run.body !== declared.scope.variableScope.block) run = run.outer;
    const imported = this.#imported(name, { node: definition.node, run }, hops + 1);
    if (imported) return imported;
    let { node } = definition;
    if (definition.type === 'ImportBinding') node = definition.parent as AnyNode;
    if (definition.type === 'Parameter' && isFunction(node)) node = node.params[definition.index as number] as AnyNode;
    const key = keyOf({ node: definition.name, run });
    return { root: { kind: 'variable', key, name, declaration: { node, run } }, path: [] };
  }

  memberOf(owner: Meaning, key: string | undefined, hops = 0): Meaning | undefined {
    const { root, path } = owner;
    if (root.kind !== 'module') return { root, path: [...path, key] };
    if (key === undefined || hops > MAX_HOPS) return undefined;
    const { run } = root;
    const node = run.script.exports.get(key);
    if (node) return this.#exported({ node, run }, hops + 1);
    const whole = this.#whole(root, hops + 1);
    if (key === 'default') return whole;
    if (whole && whole.root !== root) return this.memberOf(whole, key, hops + 1);
    const passedOn = childrenOf(run.body).flatMap((each) => {
      const load = each.type === 'ExportAllDeclaration' && loadOf(each);
      const other = load && this.loaded(load, run.script);
      return (other && this.memberOf({ root: other, path: [] }, key, hops + 1)) || [];
    });
    return passedOn[0];
  }

  /** The expression that gives a variable its first value. For a part of a pattern, that of the whole. */
  initialOf({ name, declaration }: Variable): Place | undefined {
    const { node, run } = declaration;
    if (name === undefined || isFunction(node) || node.type === 'ClassDeclaration') return declaration;
    if (node.type === 'VariableDeclarator') return node.init ? { node: node.init, run } : undefined;
    const at = isFunction(run.body) ? run.body.params.indexOf(node as never) : -1;
    const given = run.call && 'arguments' in run.call.node ? run.call.node.arguments : [];
    const spread = given.slice(0, at + 1).some(({ type }) => type === 'SpreadElement');
    return run.call && given[at] && !spread ? { node: given[at], run: run.call.run } : undefined;
  }

  /** The user's function that an expression names or is. One that came as an argument is not followed. */
  functionAt(place: Place): Place | undefined {
    const node = bare(place.node);
    if (isFunction(node)) return { node, run: place.run };
    const { root, path = [] } = this.meaningOf(place) ?? {};
    if (root?.kind !== 'variable') return undefined;
    const initial = this.initialOf(root);
    if (initial?.run !== root.declaration.run) return undefined;
    const member = path.reduce<AnyNode | undefined>(
      (owner, key) => propertiesOf(owner).find(([name]) => name === key)?.[1],
      initial.node,
    );
    return member && isFunction(member) ? { node: member, run: initial.run } : undefined;
  }

  #find(specifier: string, from: UserScript): Root | undefined {
    if (isBuiltin(specifier) || specifier === 'lambda-rdd') return undefined;
    const file = fileOfSpecifier(specifier, from.file);
    if (!file) return /^[@\w]/.test(specifier) ? { kind: 'package', name: packageNameOf(specifier) } : undefined;
    const script = this.scripts.get(file);
    if (script) return { kind: 'module', run: this.moduleRun(script) };
    const folder = isLibraryFile(file) ? undefined : packageFolderOf(file);
    return folder ? { kind: 'package', name: packageNameAt(folder) } : undefined;
  }

  /** What `require` gives for a module. */
  #whole(root: Root, hops: number): Meaning | undefined {
    const node = root.kind === 'module' && root.run.script.exports.get(WHOLE_MODULE);
    return node ? this.#exported({ node, run: root.run }, hops + 1) : { root, path: [] };
  }

  #exported({ node, run }: Place, hops: number): Meaning | undefined {
    if (node.type === 'AssignmentExpression') return this.#exported({ node: node.left, run }, hops + 1);
    if (node.type !== 'ExportSpecifier')
      return this.meaningOf({ node, run }, hops) ?? { root: valueAt({ node, run }), path: [] };
    const load = loadOf(run.script.parents.get(node) as AnyNode);
    if (!load) return this.meaningOf({ node: node.local, run }, hops);
    const root = this.loaded(load, run.script);
    return root && this.memberOf({ root, path: [] }, staticKey(node.local, false), hops);
  }

  /** What a name stands for, if it is imported from another of the user's modules. */
  #imported(name: string, { node, run }: Place, hops: number): Meaning | undefined {
    const isDeclarator = node.type === 'VariableDeclarator';
    const source = isDeclarator ? node.init : node.type.startsWith('Import') && run.script.parents.get(node);
    const load = source && loadOf(source);
    const whole =
      load && this.loaded(load, run.script)?.kind === 'module' && this.meaningOf({ node: source, run }, hops);
    if (!whole) return undefined;
    if (node.type === 'ImportSpecifier') return this.memberOf(whole, staticKey(node.imported, false), hops);
    if (node.type === 'ImportDefaultSpecifier') return this.memberOf(whole, 'default', hops);
    if (!isDeclarator || node.id.type === 'Identifier') return whole;
    return this.memberOf(whole, propertiesOf(node.id).find(([, value]) => dottedName(value) === name)?.[0], hops);
  }
}
