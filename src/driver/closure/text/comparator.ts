import type { AnyNode } from 'acorn';
import { childrenOf, isFunction, parseFunctionText } from './syntax.js';

const COMPARING_OPERATORS = new Set(['-', '<', '>', '<=', '>=']);
const COMPARING_NAME = /compar|cmp|scending/i;

/** Whether a function of two parameters weighs one against the other, as in `y.age - x.age`. */
export function comparesItsParameters(text: string): boolean {
  const syntax = parseFunctionText(text);
  const fn = syntax?.root.type === 'Property' ? syntax.root.value : syntax?.root;
  if (!syntax || !fn || !isFunction(fn)) return false;
  const [first, second] = fn.params;
  // It could not even be called with one argument.
  if (second?.type === 'ArrayPattern' || second?.type === 'ObjectPattern') return true;
  if (first?.type !== 'Identifier' || second?.type !== 'Identifier') return false;
  const textOf = ({ start, end }: AnyNode): string => text.slice(start - syntax.shift, end - syntax.shift);
  const swapped = new Map([
    [first.name, second.name],
    [second.name, first.name],
  ]);
  const mirrors = (left: AnyNode | undefined, right: AnyNode | undefined): boolean =>
    left !== undefined &&
    right !== undefined &&
    textOf(left) !== textOf(right) &&
    textOf(left).replace(/(?<![.\w$])[\w$]+/g, (name) => swapped.get(name) ?? name) === textOf(right);
  const compares = (node: AnyNode): boolean => {
    if (node.type === 'BinaryExpression')
      return COMPARING_OPERATORS.has(node.operator) && mirrors(node.left, node.right);
    if (node.type !== 'CallExpression') return false;
    const [left, right] = node.arguments;
    // Handing both on as they are, as in `parseInt(text, radix)`, proves nothing.
    if (left?.type === 'Identifier' && !COMPARING_NAME.test(textOf(node.callee))) return false;
    return mirrors(left, right) || (node.callee.type === 'MemberExpression' && mirrors(node.callee.object, left));
  };
  const anyCompares = (node: AnyNode): boolean => compares(node) || childrenOf(node).some(anyCompares);
  // As in `const older = x.age; const younger = y.age;`.
  const variables = childrenOf(fn.body).flatMap((node) =>
    node.type === 'VariableDeclaration' ? node.declarations : [],
  );
  const readsBothAlike = variables.some(
    ({ init }, at) => init?.type !== 'Identifier' && mirrors(init ?? undefined, variables[at + 1]?.init ?? undefined),
  );
  return readsBothAlike || anyCompares(fn.body);
}
