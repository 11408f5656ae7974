import type { AnyNode } from 'acorn';
import { childrenOf, isFunction } from './syntax.js';
import type { Parents } from './usage.js';

// A write is lazy if it only fills in a value that is made on first use, and that any task would make alike. Losing
// it costs time and changes no result.

type Assignment = AnyNode & { type: 'AssignmentExpression' };

const descendants = (node: AnyNode): AnyNode[] => [node, ...childrenOf(node).flatMap(descendants)];
const namesIn = (node: AnyNode): string[] =>
  descendants(node).flatMap((each) => (each.type === 'Identifier' ? each.name : []));
const isAssignment = (node: AnyNode): node is Assignment => node.type === 'AssignmentExpression';

/** The variable of a test such as `!table`, `table === undefined` or `typeof table !== 'undefined'`. */
function testedIn(test: AnyNode): string | undefined {
  if (test.type === 'Identifier') return test.name;
  if (test.type === 'UnaryExpression') return testedIn(test.argument);
  if (test.type !== 'BinaryExpression' || !/^[!=]=/.test(test.operator)) return undefined;
  const isBlank = (side: AnyNode): boolean =>
    side.type === 'Literal'
      ? [null, false, 'undefined'].includes(side.value as null)
      : side.type === 'UnaryExpression'
        ? side.operator === 'void'
        : testedIn(side) === 'undefined';
  return isBlank(test.right) ? testedIn(test.left) : isBlank(test.left) ? testedIn(test.right) : undefined;
}

/** Each test that decides whether a node runs, innermost first, with all the code that it decides on. */
function* guardsOf(write: Assignment, parents: Parents): Iterable<[tested: string | undefined, region: AnyNode[]]> {
  if (/^(\?\?|\|\|)=$/.test(write.operator)) yield [testedIn(write.left), [write]];
  if (write.right.type === 'LogicalExpression') yield [testedIn(write.right.left), [write]];
  for (
    let node: AnyNode = write, parent = parents.get(node);
    parent && !isFunction(node);
    node = parent, parent = parents.get(node)
  ) {
    if (parent.type === 'IfStatement' || parent.type === 'ConditionalExpression') yield [testedIn(parent.test), [node]];
    if (parent.type === 'LogicalExpression') yield [testedIn(parent.left), [node]];
    if (parent.type !== 'BlockStatement') continue;
    for (const [at, earlier] of parent.body.slice(0, parent.body.indexOf(node as never)).entries()) {
      const returns =
        earlier.type === 'IfStatement' &&
        descendants(earlier.consequent).some(({ type }) => type === 'ReturnStatement');
      if (returns) yield [testedIn(earlier.test), parent.body.slice(at + 1)];
    }
  }
}

/** What may differ from call to call: the named parameters of the functions around a write, and their other locals. */
function inputsAround(write: AnyNode, region: readonly AnyNode[], parents: Parents): Set<string> {
  const inputs = new Set<string>();
  const inside = new Set(region.flatMap(descendants));
  for (let node = parents.get(write); node; node = parents.get(node)) {
    const named = isFunction(node) ? node.params.filter(({ type }) => type !== 'RestElement') : [];
    const locals =
      named.length > 0
        ? descendants(node).filter((each) => each.type === 'VariableDeclarator' && !inside.has(each))
        : [];
    for (const part of [...named, ...locals])
      for (const name of namesIn('id' in part ? (part.id as AnyNode) : part)) inputs.add(name);
  }
  return inputs;
}

/** If the write to a free variable is lazy, the variable that says whether it has happened. */
export function lazyGuardOf(target: AnyNode, parents: Parents, assigned: ReadonlySet<string>): string | undefined {
  const write = parents.get(target);
  if (!write || !isAssignment(write) || !/^(\?\?|\|\|)?=$/.test(write.operator)) return undefined;
  for (const [tested, region] of guardsOf(write, parents)) {
    const writes = region.flatMap(descendants).filter(isAssignment);
    const outer = writes.filter(({ left }) => left.type === 'Identifier' && assigned.has(left.name));
    if (tested === undefined || !outer.some(({ left }) => testedIn(left) === tested)) continue;
    const inputs = inputsAround(write, region, parents);
    // A flag alone, as in `if (first) { first = false; … }`, would hold once in each task.
    const makes = outer.some(({ right }) => right.type !== 'Literal' && right.type !== 'UnaryExpression');
    const sources = region.flatMap((node) => (node.type === 'ReturnStatement' ? [] : namesIn(node)));
    if (makes && !sources.some((name) => inputs.has(name))) return tested;
  }
  return undefined;
}
