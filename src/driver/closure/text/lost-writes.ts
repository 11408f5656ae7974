import type { AnyNode } from 'acorn';
import { childrenOf, staticKey } from './syntax.js';
import type { Parents, Usage, Write } from './usage.js';

const MUTATORS = /^(push|unshift|splice|add|set|delete)$/;

/** The write that a statement makes to what `root` holds, if that is all that the statement does. */
function writeOf(statement: AnyNode | undefined, root: AnyNode, parents: Parents): Write | undefined {
  const path: (string | undefined)[] = [];
  let node = root;
  for (let parent = parents.get(node); parent; node = parent, parent = parents.get(node)) {
    if (parent.type === 'MemberExpression' && parent.object === node)
      path.push(staticKey(parent.property, parent.computed));
    else if (parent.type === 'CallExpression' && parent.callee === node && path.at(-1) === 'get')
      path.splice(-1, 1, undefined);
    else if (
      parent.type === 'AssignmentExpression' &&
      parent.left === node &&
      parent.operator === '??=' &&
      parents.get(parent)?.type === 'MemberExpression'
    )
      continue;
    else break;
  }
  const top = parents.get(node);
  const assigns = top?.type === 'UpdateExpression' || (top?.type === 'AssignmentExpression' && top.left === node);
  const calls = top?.type === 'CallExpression' && top.callee === node && MUTATORS.test(path.at(-1) ?? '');
  const isAll = top && parents.get(top) === statement;
  return path.length > 0 && isAll && (assigns || calls)
    ? { path: path.slice(0, -1), isCall: calls, isReturned: statement?.type !== 'ExpressionStatement' }
    : undefined;
}

function statementOf(node: AnyNode, parents: Parents): AnyNode | undefined {
  let around = parents.get(node);
  while (around && !/Statement$|Declaration$|^Arrow/.test(around.type)) around = parents.get(around);
  return around;
}

/** Marks the variables that a text writes into, and reads only in order to write. */
export function noteLostWrites(uses: readonly (readonly [Usage, AnyNode])[], parents: Parents): void {
  const found = new Map<Usage, Map<AnyNode | undefined, Write>>();
  for (const [usage, node] of uses) {
    const statement = statementOf(node, parents);
    const write = writeOf(statement, node, parents);
    if (write) found.set(usage, (found.get(usage) ?? new Map()).set(statement, write));
  }
  for (const [usage, writes] of found) {
    const onlyWrites = (node: AnyNode | undefined): boolean =>
      writes.has(node) ||
      (node?.type === 'BlockStatement' && node.body.every(onlyWrites)) ||
      (node?.type === 'IfStatement' && childrenOf(node).every((part) => part === node.test || onlyWrites(part)));
    const isRead = uses.some(([other, node]) => other === usage && !onlyWrites(statementOf(node, parents)));
    if (!isRead) usage.onlyWrites = [...writes.values()];
  }
}
