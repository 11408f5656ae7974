import { isAbsolute } from 'node:path';
import { type AnyNode, parse } from 'acorn';
import { analyze } from 'eslint-scope';
import { isLibraryFile } from '../call-site.js';
import { packageFolderOf } from '../packages/package-folder.js';
import { loadedScripts, type Script, scriptSource } from '../scripts.js';
import { advance, offsetIn, originalPosition, type Position } from '../source-position.js';
import { childrenOf, type FunctionNode, isFunction } from '../text/syntax.js';
import { exportsOf } from './module-syntax.js';

/** Where a name is declared, as eslint-scope tells it. */
export interface Declared {
  readonly scope: { readonly variableScope: { readonly block: AnyNode } };
  readonly defs: readonly { type: string; name: AnyNode; node: AnyNode; parent?: AnyNode | null; index?: number }[];
}

interface Scope {
  readonly upper: Scope | null;
  readonly set: Map<string, Declared>;
}

const MAX_EXCERPT = 60;
/** What Jest and Vitest pass to the function that they wrap a module in. */
const WRAPPER_PARAMETER = /^(require|__vite_ssr_import__)$/;

function wrapperOf(program: AnyNode & { type: 'Program' }): FunctionNode | undefined {
  const code = program.body.filter((statement) => !('directive' in statement));
  let node: AnyNode | undefined =
    code.length === 1 && code[0].type === 'ExpressionStatement' ? code[0].expression : undefined;
  if (node?.type === 'ObjectExpression' && node.properties[0]?.type === 'Property') node = node.properties[0].value;
  if (!node || !isFunction(node)) return undefined;
  return node.params.some((each) => each.type === 'Identifier' && WRAPPER_PARAMETER.test(each.name)) ? node : undefined;
}

/** One of the user's modules, parsed as it runs: after any transpiler. */
export class UserScript {
  readonly file: string;
  /** What holds its top-level statements. */
  readonly root: AnyNode;
  readonly parents = new Map<AnyNode, AnyNode>();
  readonly functions: FunctionNode[] = [];
  /** The expression or declared name behind each export. */
  readonly exports: ReadonlyMap<string, AnyNode>;
  readonly #scopes: { acquire(node: AnyNode, inner: boolean): Scope | null };

  constructor(
    readonly script: Script,
    readonly source: string,
  ) {
    const sourceType = script.esm ? 'module' : 'commonjs';
    const program = parse(source, { ecmaVersion: 'latest', sourceType, ranges: true, allowHashBang: true });
    const options = {
      ecmaVersion: 2022,
      sourceType,
      optimistic: true,
      ignoreEval: true,
      fallback: 'iteration',
    } as const;
    this.file = script.file;
    this.#scopes = analyze(program as never, options) as never;
    this.root = wrapperOf(program) ?? program;
    const nodes: AnyNode[] = [program];
    for (const node of nodes) {
      if (isFunction(node) && node !== this.root) this.functions.push(node);
      for (const child of childrenOf(node)) {
        this.parents.set(child, node);
        nodes.push(child);
      }
    }
    this.exports = exportsOf(nodes.filter((node) => this.bodyAround(node) === this.root));
  }

  textOf({ start, end }: AnyNode): string {
    return this.source.slice(start, end);
  }

  /** The start of a node's text on one line, for a message. */
  excerptOf(node: AnyNode): string {
    const text = this.textOf(node).replace(/\b(import_\w+|__vite_ssr_import_\d+__)\./g, '');
    const line = text.replace(/\s+/g, ' ').replace(/;$/, '');
    return line.length > MAX_EXCERPT ? `${line.slice(0, MAX_EXCERPT)}…` : line;
  }

  offsetOf({ line, column }: Omit<Position, 'file'>): number {
    const { startLine, startColumn } = this.script;
    return offsetIn(this.source, line - startLine, line === startLine ? column - startColumn : column);
  }

  positionOf(node: AnyNode): Position {
    const { file, startLine: line, startColumn: column } = this.script;
    return advance({ file, line, column }, this.source.slice(0, node.start));
  }

  locationOf(node: AnyNode): string {
    const { file, line } = originalPosition(this.positionOf(node));
    return `${file}:${line + 1}`;
  }

  /** The innermost node that covers an offset. */
  nodeAt(offset: number, within = this.root): AnyNode {
    const child = childrenOf(within).find(({ start, end }) => start <= offset && offset < end);
    return child ? this.nodeAt(offset, child) : within;
  }

  /** A node and all that encloses it, innermost first. */
  *ancestry(node: AnyNode): Iterable<AnyNode> {
    for (let each: AnyNode | undefined = node; each; each = this.parents.get(each)) yield each;
  }

  /** The function that a node is a part of, or the root. */
  bodyAround(node: AnyNode): AnyNode {
    let around = this.parents.get(node);
    while (around && around !== this.root && !isFunction(around)) around = this.parents.get(around);
    return around ?? this.root;
  }

  /** Nothing for a global, or for what a module is given, such as `require`. */
  lookUp(name: string, near: AnyNode): Declared | undefined {
    let scope: Scope | null = null;
    for (let node = this.parents.get(near); node && !scope; node = this.parents.get(node))
      scope = this.#scopes.acquire(node, true);
    while (scope && !scope.set.has(name)) scope = scope.upper;
    const declared = scope?.set.get(name);
    const definition = declared?.defs[0];
    return definition && !(definition.type === 'Parameter' && definition.node === this.root) ? declared : undefined;
  }
}

const parsed = new Map<string, UserScript | undefined>();

function parsedScript(script: Script): UserScript | undefined {
  if (!parsed.has(script.id)) {
    try {
      parsed.set(script.id, new UserScript(script, scriptSource(script)));
    } catch (error) {
      if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
      parsed.set(script.id, undefined);
    }
  }
  return parsed.get(script.id);
}

/** The user's modules that are loaded, by file. `ownPackage` is the folder of a program that is installed as a package. */
export function userScripts(ownPackage: string | undefined): Map<string, UserScript> {
  const isOwn = ({ file }: Script): boolean =>
    isAbsolute(file) && !isLibraryFile(file) && (packageFolderOf(file) ?? ownPackage) === ownPackage;
  const latest = new Map(loadedScripts().flatMap((script) => (isOwn(script) ? [[script.file, script]] : [])));
  const scripts = Array.from(latest.values(), parsedScript).filter((script) => script !== undefined);
  return new Map(scripts.map((script) => [script.file, script]));
}
