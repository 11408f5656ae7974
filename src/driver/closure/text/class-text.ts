import type { AnyNode, Class, MethodDefinition, PropertyDefinition } from 'acorn';
import { childrenOf, type Edit, isFunction, staticKey } from './syntax.js';

/** A method or accessor that the text of a class declares. */
export interface DeclaredMethod {
  readonly static: boolean;
  /** Absent if it is computed. */
  readonly key: string | undefined;
  /** How its own `toString` ends: from the key to the closing brace. */
  readonly text: string;
}

/** A value that the rewritten text needs while it is evaluated. */
export type EarlyInput =
  | { readonly kind: 'parent' }
  | { readonly kind: 'method-key'; readonly method: DeclaredMethod }
  | { readonly kind: 'field-key'; readonly expression: string };

export interface ClassText {
  readonly methods: DeclaredMethod[];
  readonly early: EarlyInput[];
  readonly staticPrivates: string[];
  /** The first private member of its instances. */
  instancePrivate?: string;
  readonly privateFields: string[];
  /** What making an instance calls or assigns to, by the first name: `this` for a method, and '' for a loop. */
  readonly constructionUses: Set<string>;
}

export const earlyName = (index: number): string => `_$early${index}`;
export const SET_STATIC_PRIVATES = '_$setStatics';

function noteUses(node: AnyNode, uses: Set<string>): void {
  if (node.type === 'ThrowStatement' || isFunction(node)) return;
  if (/^(While|DoWhile|For)Statement$/.test(node.type)) uses.add('');
  let target: AnyNode | false =
    'callee' in node
      ? node.callee
      : node.type === 'UpdateExpression'
        ? node.argument
        : node.type === 'AssignmentExpression' && node.left;
  const callsOwnMethod =
    'callee' in node && node.callee.type === 'MemberExpression' && node.callee.object.type === 'ThisExpression';
  while (target && target.type === 'MemberExpression') target = target.object;
  if (callsOwnMethod) uses.add('this');
  else if (target && target.type === 'Identifier') uses.add(target.name);
  for (const child of childrenOf(node)) noteUses(child, uses);
}

/**
 * Rewrites a class so that evaluating it runs none of the user's code. What its static initialisers, `extends` clause
 * and computed keys gave on the driver is supplied as values.
 */
export function rewriteClass(node: Class, text: string, shift: number): { parts: ClassText; edits: Edit[] } {
  const parts: ClassText = {
    methods: [],
    early: [],
    staticPrivates: [],
    privateFields: [],
    constructionUses: new Set(),
  };
  const edits: Edit[] = [];
  const slice = (start: number, end: number): string => text.slice(start - shift, end - shift);
  const replace = ({ start, end }: { start: number; end: number }, replacement: string): void => {
    edits.push({ start: start - shift, end: end - shift, text: replacement });
  };
  const supply = (part: AnyNode, input: EarlyInput): void =>
    replace(part, ` ${earlyName(parts.early.push(input) - 1)}`);

  const noteMethod = (member: MethodDefinition): void => {
    if (member.kind === 'constructor' || member.key.type === 'PrivateIdentifier') return;
    const key = staticKey(member.key, member.computed);
    const method = { static: member.static, key, text: slice(member.key.start, member.end) };
    parts.methods.push(method);
    if (key === undefined) supply(member.key, { kind: 'method-key', method });
  };
  const noteField = (member: PropertyDefinition): void => {
    if (member.static && member.key.type === 'PrivateIdentifier') {
      parts.staticPrivates.push(`#${member.key.name}`);
      replace(member, `;static #${member.key.name};`);
    } else if (member.static) {
      replace(member, ';');
    } else if (member.computed && staticKey(member.key, true) === undefined) {
      supply(member.key, { kind: 'field-key', expression: slice(member.key.start, member.key.end) });
    }
  };

  if (node.superClass) supply(node.superClass, { kind: 'parent' });
  for (const member of node.body.body) {
    if (member.type === 'StaticBlock') replace(member, ';');
    else if (member.type === 'MethodDefinition') noteMethod(member);
    else noteField(member);
    if (member.type === 'StaticBlock' || member.static) continue;
    const isField = member.type === 'PropertyDefinition';
    if (member.value && (isField || member.kind === 'constructor'))
      noteUses(isField ? member.value : member.value.body, parts.constructionUses);
    if (member.key.type !== 'PrivateIdentifier') continue;
    parts.instancePrivate ??= `#${member.key.name}`;
    if (isField) parts.privateFields.push(`#${member.key.name}`);
  }
  if (parts.staticPrivates.length > 0) {
    const targets = parts.staticPrivates.map((name) => `this.${name}`).join();
    replace({ start: node.end - 1, end: node.end - 1 }, `;static{${SET_STATIC_PRIVATES}=(v)=>{[${targets}]=v}}`);
  }
  return { parts, edits };
}
