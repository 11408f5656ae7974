import { type AnyNode, type Options, parse } from 'acorn';

/** A change to a function's text. Offsets are into the text as `toString` gives it. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

export interface Syntax {
  readonly program: AnyNode;
  /** The function or class; for a method, its property. */
  readonly root: AnyNode;
  /** The offset of the text in what was parsed. */
  readonly shift: number;
  readonly strict: boolean;
}

const OPTIONS: Options = {
  ecmaVersion: 'latest',
  ranges: true,
  // The text was cut out of its surroundings, where these were allowed.
  allowImportExportEverywhere: true,
  allowSuperOutsideMethod: true,
  checkPrivateFields: false,
};

/** `toString` gives an expression, or a method without the object or class around it. */
const WRAPPERS = [
  ['(', '\n)'],
  ['({', '\n})'],
  ['(class{', '\n})'],
] as const;

export function parseFunctionText(text: string): Syntax | undefined {
  for (const strict of [true, false]) {
    for (const [before, after] of WRAPPERS) {
      const prefix = (strict ? '"use strict";' : '') + before;
      let program: ReturnType<typeof parse>;
      try {
        program = parse(prefix + text + after, OPTIONS);
      } catch {
        continue;
      }
      let root = (program.body.at(-1) as { expression: AnyNode }).expression;
      if (root.type === 'ObjectExpression') root = root.properties[0] as AnyNode;
      else if (before !== '(' && root.type === 'ClassExpression') root = root.body.body[0] as AnyNode;
      return { program, root, shift: prefix.length, strict };
    }
  }
  return undefined;
}

const isNode = (value: unknown): value is AnyNode => typeof (value as AnyNode | null)?.type === 'string';

export type FunctionNode = AnyNode & { type: `${string}Function${string}` };

export const isFunction = (node: AnyNode): node is FunctionNode => 'params' in node;

export function childrenOf(node: AnyNode): AnyNode[] {
  return Object.values(node).flat().filter(isNode);
}

/** The name of a property, where the text spells it out. */
export function staticKey(key: AnyNode, computed: boolean): string | undefined {
  if (key.type === 'Identifier') return computed ? undefined : key.name;
  if (key.type === 'TemplateLiteral' && key.expressions.length === 0) return key.quasis[0]?.value.cooked ?? undefined;
  return key.type === 'Literal' && !key.regex ? String(key.value) : undefined;
}

/** The edits must be in order. */
export function applyEdits(text: string, edits: readonly Edit[]): string {
  let edited = '';
  let from = 0;
  for (const edit of edits) {
    edited += text.slice(from, edit.start) + edit.text;
    from = edit.end;
  }
  return edited + text.slice(from);
}

export function offsetBeforeEdits(offset: number, edits: readonly Edit[]): number {
  let growth = 0;
  for (const edit of edits) {
    if (offset < edit.start + growth) break;
    if (offset < edit.start + growth + edit.text.length) return edit.start;
    growth += edit.text.length - (edit.end - edit.start);
  }
  return offset - growth;
}
