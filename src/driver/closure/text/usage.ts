import type { AnyNode } from 'acorn';
import { staticKey } from './syntax.js';

/** What a function does with a value. Of an object that is only read by name, only those members travel. */
export interface Usage {
  /** It is passed on, changed, called or indexed, so all of it is needed. */
  whole: boolean;
  /** It is called as a method of its owner. */
  called: boolean;
  readonly members: Map<string, Usage>;
  /** The literal strings that it is called with, should it be `require`. */
  readonly specifiers: string[];
  /** For a variable that is written into and never read. */
  onlyWrites?: readonly Write[];
}

/** An assignment to a member of what `path` leads to, or a call such as `push` on that. A computed step is undefined. */
export interface Write {
  readonly path: readonly (string | undefined)[];
  readonly isCall: boolean;
  /** It is the body of an arrow, whose caller may use its result. */
  readonly isReturned: boolean;
}

export function emptyUsage(): Usage {
  return { whole: false, called: false, members: new Map(), specifiers: [] };
}

export const USED_WHOLE: Readonly<Usage> = { ...emptyUsage(), whole: true };

/** A usage that covers both. It is the first itself where that is enough, which ends a walk round a cycle. */
export function mergeUsages(first: Usage, second: Usage): Usage {
  const members = new Map(first.members);
  let grown = (second.whole && !first.whole) || (second.called && !first.called);
  for (const [key, member] of second.members) {
    const known = members.get(key);
    members.set(key, known ? mergeUsages(known, member) : member);
    grown ||= members.get(key) !== known;
  }
  if (!grown) return first;
  return { whole: first.whole || second.whole, called: first.called || second.called, members, specifiers: [] };
}

export type Parents = ReadonlyMap<AnyNode, AnyNode>;

function memberOf(usage: Usage, key: string): Usage {
  const member = usage.members.get(key) ?? emptyUsage();
  usage.members.set(key, member);
  return member;
}

function isWritten(node: AnyNode, parents: Parents): boolean {
  const parent = parents.get(node);
  switch (parent?.type) {
    case 'AssignmentExpression':
    case 'AssignmentPattern':
    case 'ForInStatement':
    case 'ForOfStatement':
      return parent.left === node;
    case 'UpdateExpression':
    case 'ArrayPattern':
    case 'RestElement':
      return true;
    case 'UnaryExpression':
      return parent.operator === 'delete';
    case 'ChainExpression':
      return isWritten(parent, parents);
    case 'Property':
      return parent.value === node && parents.get(parent)?.type === 'ObjectPattern';
    default:
      return false;
  }
}

function notePattern(usage: Usage, pattern: AnyNode): void {
  if (pattern.type !== 'ObjectPattern') {
    usage.whole = true;
    return;
  }
  for (const property of pattern.properties) {
    const key = property.type === 'Property' ? staticKey(property.key, property.computed) : undefined;
    if (key === undefined || property.type !== 'Property') usage.whole = true;
    else notePattern(memberOf(usage, key), property.value);
  }
}

/** Adds to `usage` what the expression around `node` does with it. */
export function noteUse(usage: Usage, node: AnyNode, parents: Parents): void {
  const parent = parents.get(node);
  if (parent?.type === 'ChainExpression') {
    noteUse(usage, parent, parents);
  } else if (parent?.type === 'VariableDeclarator' && parent.init === node) {
    notePattern(usage, parent.id);
  } else if (parent?.type === 'MemberExpression' && parent.object === node) {
    const key = staticKey(parent.property, parent.computed);
    if (key === undefined || key === '__proto__' || isWritten(parent, parents)) usage.whole = true;
    else noteUse(memberOf(usage, key), parent, parents);
  } else {
    usage.whole = true;
    if (parent?.type === 'TaggedTemplateExpression') usage.called = true;
    if (parent?.type !== 'CallExpression' || parent.callee !== node) return;
    usage.called = true;
    noteSpecifier(usage, parent.arguments[0]);
  }
}

export function noteSpecifier(usage: Usage, argument: AnyNode | undefined): void {
  const specifier = argument && staticKey(argument, true);
  if (specifier !== undefined && !usage.specifiers.includes(specifier)) usage.specifiers.push(specifier);
}
