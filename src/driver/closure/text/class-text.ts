import type { AnyNode, Class, MethodDefinition, PropertyDefinition } from 'acorn';
import { type Edit, staticKey } from './syntax.js';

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
}

export const earlyName = (index: number): string => `_$early${index}`;
export const SET_STATIC_PRIVATES = '_$setStatics';

/**
 * Rewrites a class so that evaluating it runs none of the user's code. What its static initialisers, `extends` clause
 * and computed keys gave on the driver is supplied as values.
 */
export function rewriteClass(node: Class, text: string, shift: number): { parts: ClassText; edits: Edit[] } {
  const parts: ClassText = { methods: [], early: [], staticPrivates: [] };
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
    if (member.type !== 'StaticBlock' && !member.static && member.key.type === 'PrivateIdentifier') {
      parts.instancePrivate ??= `#${member.key.name}`;
    }
  }
  if (parts.staticPrivates.length > 0) {
    const targets = parts.staticPrivates.map((name) => `this.${name}`).join();
    replace({ start: node.end - 1, end: node.end - 1 }, `;static{${SET_STATIC_PRIVATES}=(v)=>{[${targets}]=v}}`);
  }
  return { parts, edits };
}
