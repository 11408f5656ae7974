import type { AnyNode } from 'acorn';
import { childrenOf, isFunction, staticKey } from '../text/syntax.js';

// How imports and exports look in ES modules, in CommonJS, and after tsc, Babel, esbuild or Vitest.

/** The export that stands for `module.exports` itself. */
export const WHOLE_MODULE = '*';
export const OWN_EXPORTS = /^(exports|__vite_ssr_exports__)$/;
export const VITEST_IMPORT = /^__vite_ssr_(dynamic_)?import__$/;
const REQUIRE = /^_*require\d*$/;
const INTEROP = /^(__toESM|(tslib\w*\.)?__import(Default|Star)|_interopRequire\w+)$/;

/** `a.b.c`, if the expression is only that. */
export function dottedName(node: AnyNode): string | undefined {
  if (node.type === 'Identifier') return node.name;
  if (node.type !== 'MemberExpression') return undefined;
  const [owner, key] = [dottedName(node.object), staticKey(node.property, node.computed)];
  return owner && key && `${owner}.${key}`;
}

export interface Load {
  readonly specifier: string;
  /** Whether it gives a namespace, in which `module.exports` is the default. */
  readonly namespace: boolean;
}

/** The module that an import declaration or an expression loads. */
export function loadOf(node: AnyNode): Load | undefined {
  if (node.type === 'AwaitExpression') return loadOf(node.argument);
  const named = (source: AnyNode | null | undefined, namespace: boolean): Load | undefined => {
    const specifier = source && staticKey(source, true);
    return specifier ? { specifier, namespace } : undefined;
  };
  if ('source' in node) return named(node.source, true);
  if (node.type !== 'CallExpression' || !node.arguments[0]) return undefined;
  const callee = dottedName(node.callee) ?? '';
  if (REQUIRE.test(callee) || VITEST_IMPORT.test(callee)) return named(node.arguments[0], !REQUIRE.test(callee));
  const inner = INTEROP.test(callee) ? loadOf(node.arguments[0]) : undefined;
  return inner && { ...inner, namespace: true };
}

/** What a getter gives, however it is wrapped. */
function returned(node: AnyNode): AnyNode | undefined {
  if (node.type === 'ReturnStatement') return node.argument ?? undefined;
  if (isFunction(node) && node.body.type !== 'BlockStatement') return node.body;
  return childrenOf(node).map(returned).find(Boolean);
}

export function propertiesOf(node: AnyNode | undefined): [string, AnyNode][] {
  if (node?.type !== 'ObjectExpression' && node?.type !== 'ObjectPattern') return [];
  return (node.properties as AnyNode[]).flatMap((property): [string, AnyNode][] => {
    const key = property.type === 'Property' && staticKey(property.key, property.computed);
    return key ? [[key, property.value]] : [];
  });
}

/** The names that a pattern or a declaration binds. */
export function boundNames(node: AnyNode): (AnyNode & { type: 'Identifier' })[] {
  if (node.type === 'Identifier') return [node];
  if (node.type === 'MemberExpression') return [];
  if ('id' in node) return node.id ? boundNames(node.id) : [];
  if ('local' in node) return boundNames(node.local);
  if (node.type === 'Property') return boundNames(node.value);
  return node.type === 'AssignmentPattern' ? boundNames(node.left) : childrenOf(node).flatMap(boundNames);
}

function exportsIn(node: AnyNode): [string | undefined, AnyNode | undefined][] {
  if (node.type === 'ExportDefaultDeclaration') {
    const { declaration } = node;
    return [['default', (declaration.type.endsWith('Declaration') && boundNames(declaration)[0]) || declaration]];
  }
  if (node.type === 'ExportNamedDeclaration' && node.declaration)
    return boundNames(node.declaration).map((name) => [name.name, name]);
  if (node.type === 'ExportSpecifier') return [[staticKey(node.exported, false), node]];
  if (node.type === 'AssignmentExpression') {
    const [, name] = /^(?:module\.)?(?:exports|__vite_ssr_exports__)\.(.+)$/.exec(dottedName(node.left) ?? '') ?? [];
    if (dottedName(node.left) !== 'module.exports') return [[name, node.right]];
    if (node.right.type === 'ObjectExpression') return propertiesOf(node.right);
    const compiled = node.right.type === 'CallExpression' && dottedName(node.right.callee) === '__toCommonJS';
    return compiled ? [] : [[WHOLE_MODULE, node.right]];
  }
  if (node.type !== 'CallExpression' || node.arguments.length < 2) return [];
  const [first, second, third] = node.arguments as AnyNode[];
  const callee = dottedName(node.callee);
  if (callee === '__export') return propertiesOf(second).map(([name, getter]) => [name, returned(getter)]);
  if (callee === '__vite_ssr_exportName__') return [[staticKey(first, true), returned(second)]];
  const defines = callee === 'Object.defineProperty' && third && OWN_EXPORTS.test(dottedName(first) ?? '');
  if (!defines) return [];
  const descriptor = new Map(propertiesOf(third));
  return [[staticKey(second, true), descriptor.get('value') ?? returned(third)]];
}

/** By name. Of several assignments the last counts, as compilers first set each export to undefined. */
export function exportsOf(topLevel: readonly AnyNode[]): Map<string, AnyNode> {
  const found = topLevel.flatMap(exportsIn).filter((entry): entry is [string, AnyNode] => !!entry[0] && !!entry[1]);
  return new Map(found.sort(([, a], [, b]) => a.start - b.start));
}
