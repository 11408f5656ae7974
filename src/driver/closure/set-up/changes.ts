import type { AnyNode } from 'acorn';
import { BUILT_INS, isPackageSubject, packageSubject } from '../../../protocol/set-up.js';
import { isStandardObject } from '../../../shipping/standard-objects.js';
import { childrenOf, isFunction, staticKey } from '../text/syntax.js';
import { boundNames, dottedName, loadOf } from './module-syntax.js';
import { bare, keyOf, type Meaning, type Names, type Place, type Run } from './names.js';
import {
  CALLS_BACK,
  CHANGES,
  GIVES_SHARED,
  isNoSetUp,
  LOOKS_UP,
  PLUGS_IN,
  SENDS_OR_CHANGES,
  SETS_UP,
} from './verbs.js';

/** Something that a piece of code may alter. */
export interface Change extends Place {
  /** The keys of variables, packages, or `BUILT_INS`. */
  readonly subjects: readonly string[];
  /** False where all that speaks for it is a result that goes unused. */
  readonly certain: boolean;
}

type Call = AnyNode & { type: 'CallExpression' };

const MAX_DEPTH = 6;
const DEFINES = /^(Object|Reflect)\.(assign|set|defineProperty|defineProperties|setPrototypeOf|deleteProperty)$/;
const DECORATES = /(^|\.)_+(decorate\w*|ts_decorate|applyDecoratedDescriptor)$/;

/** A run of a function for one call of it. */
export function runOf({ node, run }: Place, call: Place, withArguments = true): Run {
  const key = `${keyOf(call)}>${node.start}`;
  return { key, script: run.script, body: node, outer: run, call: withArguments ? call : undefined };
}

export function verbOf({ callee }: Call): string {
  const node = bare(callee);
  if (node.type === 'Identifier') return node.name;
  return (node.type === 'MemberExpression' && staticKey(node.property, node.computed)) || '';
}

/** A call of the helper with which a compiler applies decorators. */
export const isDecoration = (node: AnyNode): boolean =>
  node.type === 'CallExpression' && DECORATES.test(dottedName(bare(node.callee)) ?? '');

/** The calls of a chain such as `a.b().c().d`, from the first. */
function chainOf(written: AnyNode): Call[] {
  const node = bare(written);
  if (node.type === 'MemberExpression') return chainOf(node.object);
  return node.type === 'CallExpression' && !loadOf(node) ? [...chainOf(node.callee), node] : [];
}

function isDiscarded(node: AnyNode, run: Run): boolean {
  const parent = run.script.parents.get(node);
  switch (parent?.type) {
    case 'ExpressionStatement':
      return true;
    case 'UnaryExpression':
      return parent.operator === 'void';
    case 'SequenceExpression':
      return parent.expressions.at(-1) !== node || isDiscarded(parent, run);
    case 'ReturnStatement':
    case 'ArrowFunctionExpression': {
      if (run.call) return isDiscarded(run.call.node, run.call.run);
      const taker = run.script.parents.get(run.body);
      return taker?.type === 'CallExpression' && /each$|^before/i.test(verbOf(taker));
    }
    case 'AwaitExpression':
    case 'ChainExpression':
      return isDiscarded(parent, run);
    case 'LogicalExpression':
    case 'ConditionalExpression':
      return childrenOf(parent)[0] !== node && isDiscarded(parent, run);
    default:
      return false;
  }
}

/** Finds what code alters, from its text. */
export class Changes {
  readonly #names: Names;

  constructor(names: Names) {
    this.#names = names;
  }

  /** All that an expression is, or is a part of: `b` in `const b = a.c` is also `a`, and what `a` was imported from. */
  subjectsAt(place: Place, depth = 0): string[] {
    const [first] = chainOf(place.node);
    if (!first) return this.subjectsOf(this.#names.meaningOf(place), depth);
    const shared =
      place.node.type !== 'AwaitExpression' && [SETS_UP, GIVES_SHARED].some((it) => it.test(verbOf(first)));
    return shared ? this.subjectsAt({ node: first.callee, run: place.run }, depth) : [];
  }

  subjectsOf(meaning: Meaning | undefined, depth = 0): string[] {
    const { root, path = [] } = meaning ?? {};
    if (root?.kind === 'package') return [packageSubject(root.name)];
    if (root?.kind === 'global') {
      const name = /^global(This)?$/.test(root.name) ? path[0] : root.name;
      return name && isStandardObject(name) ? [BUILT_INS] : [];
    }
    if (root?.kind !== 'variable' || depth > MAX_DEPTH) return [];
    const { declaration } = root;
    const initial = declaration.node.type === 'ImportDeclaration' ? declaration : this.#names.initialOf(root);
    return [root.key, ...(initial ? this.subjectsAt(initial, depth + 1) : [])];
  }

  /** With what the user's functions that it calls alter, unless the call is among `skipped`. */
  *within(place: Place, skipped?: ReadonlySet<AnyNode>, depth = 0): Iterable<Change> {
    const { node, run } = place;
    if (isFunction(node)) return;
    if (node.type === 'AssignmentExpression') yield this.#write(node.left, place);
    else if (node.type === 'UpdateExpression') yield this.#write(node.argument, place);
    else if (node.type === 'UnaryExpression' && node.operator === 'delete') yield this.#write(node.argument, place);
    else if (node.type === 'CallExpression' && !skipped?.has(node)) yield* this.#call(node, run, depth);
    for (const child of childrenOf(node)) yield* this.within({ node: child, run }, skipped, depth);
  }

  /** What one run of a function alters. */
  inRun(run: Run, depth = 0): Change[] {
    const body = isFunction(run.body) && depth <= MAX_DEPTH ? run.body.body : undefined;
    return body ? [...this.within({ node: body, run }, undefined, depth + 1)] : [];
  }

  #write(target: AnyNode, place: Place): Change {
    const { run } = place;
    const assigned = boundNames(target).map((node) => this.#names.meaningOf({ node, run })?.root);
    const subjects = assigned.flatMap((root) => (root?.kind === 'variable' ? root.key : []));
    if (target.type === 'MemberExpression') subjects.push(...this.subjectsAt({ node: target.object, run }));
    return { ...place, subjects, certain: true };
  }

  *#call(node: Call, run: Run, depth: number): Iterable<Change> {
    const place = { node, run };
    const inputs = node.arguments.map((input) => ({ node: input, run }));
    const name = dottedName(bare(node.callee)) ?? '';
    if (isDecoration(node)) {
      // Babel makes the decorators earlier in the same statement.
      const statement = [...run.script.ancestry(node)].find(({ type }) => /Statement$|^VariableDeclarator$/.test(type));
      return yield { ...place, subjects: this.#packagesNamed({ node: statement ?? node, run }), certain: true };
    }
    if (DEFINES.test(name) && inputs[0]) return yield { ...place, subjects: this.subjectsAt(inputs[0]), certain: true };
    const own = this.#names.functionAt({ node: node.callee, run });
    if (own) return yield* this.inRun(runOf(own, place), depth);
    if (CALLS_BACK.test(verbOf(node))) {
      for (const input of inputs) {
        const callback = this.#names.functionAt(input);
        if (callback) yield* this.inRun(runOf(callback, place, false), depth);
        else if (SETS_UP.test(dottedName(input.node)?.split('.').at(-1) ?? ''))
          yield { ...place, subjects: this.subjectsAt(input), certain: true };
      }
      return;
    }
    const change = this.#foreignCall(node, run);
    if (change) yield change;
  }

  /** The packages that code names, also by way of the user's functions. */
  #packagesNamed({ node, run }: Place, depth = 0): string[] {
    if (node.type === 'ClassBody') return [];
    if (!dottedName(node)) return childrenOf(node).flatMap((child) => this.#packagesNamed({ node: child, run }, depth));
    const own = depth === 0 && this.#names.functionAt({ node, run });
    return own ? this.#packagesNamed(own, 1) : this.subjectsAt({ node, run }).filter(isPackageSubject);
  }

  #foreignCall(node: Call, run: Run): Change | undefined {
    const chain = chainOf(node);
    const [first] = chain;
    const awaited = run.script.parents.get(node)?.type === 'AwaitExpression';
    if (first === node && SENDS_OR_CHANGES.test(verbOf(node)) && isDiscarded(node, run)) {
      const subjects = this.subjectsAt({ node: node.callee, run });
      return subjects.some(isPackageSubject) ? undefined : { node, run, subjects, certain: true };
    }
    if (!first || chain.some((call) => isNoSetUp(verbOf(call), awaited))) return undefined;
    const callee = { node: first.callee, run };
    const root = this.#names.meaningOf(callee)?.root;
    const subjects = this.subjectsAt(callee).filter((subject) => subject !== BUILT_INS);
    const isOfPackage = subjects.some(isPackageSubject);
    const verb = verbOf(first);
    const isMethod = bare(first.callee).type === 'MemberExpression';
    if (root?.kind === 'global' || (!isOfPackage && !isMethod)) return undefined;
    const discarded = isDiscarded(node, run);
    // Without arguments, `locale()` and the like ask.
    const named = (SETS_UP.test(verb) && (discarded || first.arguments.length > 0)) || CHANGES.test(verb);
    if (CHANGES.test(verb) && this.#isMemo(first, run)) return undefined;
    const place = { node, run };
    const given = node.arguments.flatMap((input) => (dottedName(input) ? this.subjectsAt({ node: input, run }) : []));
    // A plug-in that is given its host, as in `addFormats(ajv)`, alters that.
    const handed = isOfPackage || !root ? given.filter((subject) => subject !== BUILT_INS) : [];
    if (!discarded && PLUGS_IN.test(verb) && handed.some((each) => isPackageSubject(each) && !subjects.includes(each)))
      return { ...place, subjects: handed, certain: true };
    if (!discarded) {
      const keeps = chain.length === 1 && named && (SETS_UP.test(verb) ? isOfPackage : !isOfPackage);
      return keeps ? { ...place, subjects, certain: true } : undefined;
    }
    // `make(x).go()` works on what was made, and `Promise.then` on a promise.
    if (chain.length > 1 && isOfPackage && !named) return undefined;
    return { ...place, subjects: [...subjects, ...handed], certain: named };
  }

  /** Whether the function that stores into a table also looks into it. */
  #isMemo(call: Call, { script }: Run): boolean {
    const body = script.bodyAround(call);
    const callee = bare(call.callee);
    if (body === script.root || callee.type !== 'MemberExpression') return false;
    const table = script.textOf(callee.object);
    const looksUp = (node: AnyNode): boolean =>
      (node.type === 'CallExpression' &&
        LOOKS_UP.test(verbOf(node)) &&
        script.textOf(node.callee) === `${table}.${verbOf(node)}`) ||
      (!isFunction(node) && childrenOf(node).some(looksUp));
    return isFunction(body) && body.params.length > 0 && looksUp(body.body);
  }
}
