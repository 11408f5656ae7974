import type { AnyNode } from 'acorn';
import { RESULT } from '../../../protocol/set-up.js';
import { applyEdits, childrenOf, type Edit, isFunction, staticKey } from '../text/syntax.js';
import { isDecoration, verbOf } from './changes.js';
import { boundNames, dottedName, loadOf, VITEST_IMPORT } from './module-syntax.js';
import { bare, type Names, type Place } from './names.js';
import { isEffect, SENDS_OR_CHANGES, VARIES } from './verbs.js';

/** What a parameter's step calls its argument. */
export const ARGUMENT = '_$argument';

const MAX_DEPTH = 4;

const isAwaited = (node: AnyNode, { run }: Place): boolean => run.script.parents.get(node)?.type === 'AwaitExpression';

/** The statements in a loop that only tell the world, blanked with their lines kept. */
function effectsIn(node: AnyNode, place: Place): Edit[] {
  const call = node.type === 'ExpressionStatement' && node !== place.node ? bare(node.expression) : undefined;
  if (call?.type !== 'CallExpression' || !isEffect(verbOf(call), isAwaited(call, place)))
    return isFunction(node) ? [] : childrenOf(node).flatMap((child) => effectsIn(child, place));
  const text = `;${place.run.script.textOf(node).replace(/[^\n]/g, '')}`;
  return [{ start: node.start - place.node.start, end: node.end - place.node.start, text }];
}

function importText(node: AnyNode & { type: 'ImportDeclaration' }): string {
  const members = node.specifiers.map((specifier) => {
    const name = specifier.type === 'ImportSpecifier' ? staticKey(specifier.imported, false) : 'default';
    return `${specifier.local.name}:module${specifier.type === 'ImportNamespaceSpecifier' ? '' : `[${JSON.stringify(name)}]`}`;
  });
  return `const module=await import(${JSON.stringify(node.source.value)});return{${members.join()}}`;
}

/** Vitest's own import shows the members of a CommonJS module as named exports. */
function vitestImportText(node: AnyNode): string | undefined {
  const loading =
    node.type === 'VariableDeclarator' ? node.init : node.type === 'ExpressionStatement' && node.expression;
  const call = loading ? bare(loading) : undefined;
  if (call?.type !== 'CallExpression' || !VITEST_IMPORT.test(dottedName(call.callee) ?? '')) return undefined;
  const name = (node.type === 'VariableDeclarator' && dottedName(node.id)) || RESULT;
  const load = `const module=await import(${JSON.stringify(loadOf(call)?.specifier)}),inner=module.default`;
  return `${load};return{${name}:inner?.__esModule?inner:{...inner,...module}}`;
}

function bodyOf(place: Place): string {
  const { node, run } = place;
  if (node.type === 'ImportDeclaration') return importText(node);
  const text = applyEdits(run.script.textOf(node), effectsIn(node, place));
  const declared = (): string => `\n;return{${boundNames(node).map(({ name }) => name)}}`;
  if (isParameter(place)) return `let[${text}]=[${ARGUMENT}]${declared()}`;
  if (node.type === 'VariableDeclarator') return vitestImportText(node) ?? `let ${text}${declared()}`;
  if (node.type.endsWith('Declaration') && 'id' in node && node.id) return text + declared();
  if (node.type === 'ExpressionStatement') return vitestImportText(node) ?? bodyOf({ node: node.expression, run });
  return node.type.endsWith('Statement') ? text : `return{${RESULT}:(${text}\n)}`;
}

export function isParameter({ node, run }: Place): boolean {
  return isFunction(run.body) && run.body.params.includes(node as never);
}

/** A function that does what the code at a place did, and returns what it declared. */
export const stepText = (place: Place): string => `async()=>{${bodyOf(place)}\n}`;

/** Why running the code again would not give what it gave, if its text shows that. */
export function whyNotAgain(place: Place, names: Names, depth = 0): string | undefined {
  const { node, run } = place;
  if (isFunction(node) || node.type.startsWith('Class') || (depth > 0 && node.type === 'ExpressionStatement'))
    return undefined;
  const what = (): string => `\`${run.script.excerptOf(node)}\``;
  if (node.type === 'NewExpression' && dottedName(node.callee) === 'Date' && node.arguments.length === 0)
    return `${what()} would give another value`;
  if (node.type === 'CallExpression') {
    const holdsClass = (each: AnyNode): boolean => each.type === 'ClassExpression' || childrenOf(each).some(holdsClass);
    const statement =
      isDecoration(node) &&
      [...run.script.ancestry(node)].find(({ type }) => /Statement$|^VariableDeclarator$/.test(type));
    if (statement && holdsClass(statement)) return 'it would decorate a second copy of the class';
    if (SENDS_OR_CHANGES.test(verbOf(node)) && run.script.parents.get(node)?.type === 'ExpressionStatement')
      return 'it may be an effect';
    if (VARIES.test(verbOf(node))) return `${what()} would give another value`;
    const own = depth < MAX_DEPTH && names.functionAt({ node: node.callee, run });
    const inner = own && isFunction(own.node) && whyNotAgain({ node: own.node.body, run: own.run }, names, depth + 1);
    if (inner) return inner;
    const isKept = run.script.parents.get(run.script.parents.get(node) as AnyNode)?.type !== 'ExpressionStatement';
    if (isAwaited(node, place) && isKept && isEffect(verbOf(node), true)) return `${what()} must happen only once`;
  }
  for (const child of childrenOf(node)) {
    const reason = whyNotAgain({ node: child, run }, names, depth);
    if (reason) return reason;
  }
  return undefined;
}
