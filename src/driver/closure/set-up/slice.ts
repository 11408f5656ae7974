import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ClosureError } from '../../../errors.js';
import { BUILT_INS, isPackageSubject, notRepeated, RESULT } from '../../../protocol/set-up.js';
import type { Capture } from '../capture/capture.js';
import { captureStatement } from '../capture/statement.js';
import type { GraphClosure } from '../serialized-closure.js';
import { IMPLICIT, textOfSource } from '../text/function-text.js';
import { isFunction } from '../text/syntax.js';
import { USED_WHOLE, type Usage } from '../text/usage.js';
import { type Draft, type DraftInput, type DraftValue, inputsOf, newDraft } from './draft.js';
import type { ProgramHistory, Statement } from './history.js';
import type { LiveValues } from './live-values.js';
import { loadOf } from './module-syntax.js';
import { keyOf, type Meaning, type Place, type Variable, valueAt } from './names.js';
import { ARGUMENT, isParameter, stepText, whyNotAgain } from './step-text.js';

/** Serializes what `fill` writes into a new capture. */
export type Copier = (fill: (capture: Capture) => void) => { capture: Capture; closure: GraphClosure };

/** Its message follows "because". */
export class Unrepeatable extends Error {}

/** Node's modules whose effects the guard does not see. */
const UNGUARDED = /^(node:)?(sqlite|wasi|worker_threads|cluster|inspector|v8|test)(\/|$)/;

export function labelOf({ node, run: { script } }: Place): string {
  return `\`${script.excerptOf(node)}\` at ${script.locationOf(node)}`;
}

function isImport({ node }: Place): boolean {
  return loadOf(node.type === 'VariableDeclarator' ? (node.init ?? node) : node) !== undefined;
}

/**
 * The part of a history that makes some variables and packages what they are. A variable that a statement needs is
 * copied as it is now if that can be done, and is otherwise declared and changed again as it was.
 */
export class Slice {
  readonly #drafts = new Map<string, Draft | Unrepeatable>();
  readonly #history: ProgramHistory;
  readonly #live: LiveValues;
  readonly #copy: Copier;

  constructor(history: ProgramHistory, live: LiveValues, copy: Copier) {
    this.#history = history;
    this.#live = live;
    this.#copy = copy;
  }

  /** The statements that alter a subject, and a warning for each that cannot be repeated. */
  changesTo(subject: string, also: readonly Statement[] = []): { drafts: Draft[]; warnings: string[] } {
    const found = { drafts: [] as Draft[], warnings: [] as string[] };
    const alters = ({ changes }: Statement): boolean => changes.some(({ subjects }) => subjects.includes(subject));
    for (const statement of [...also, ...this.#history.statements.filter(alters)]) {
      try {
        const draft = this.#draft(statement);
        draft.subjects.add(subject);
        found.drafts.push(draft);
      } catch (error) {
        if (!(error instanceof Unrepeatable)) throw error;
        found.warnings.push(notRepeated(labelOf(statement), error.message));
      }
    }
    return found;
  }

  /** The variable as its declaration makes it, and as later statements changed it. */
  declared(variable: Variable): DraftValue {
    const { declaration, key, name = RESULT } = variable;
    const draft = this.#draft(declaration);
    if (!draft.variables.has(key)) {
      const isOfPackage = this.#history.changes.subjectsOf({ root: variable, path: [] }).some(isPackageSubject);
      draft.variables.set(key, { drafts: [], warnings: [] });
      if (!isOfPackage) draft.variables.set(key, this.changesTo(key));
    }
    return { draft, name, path: [] };
  }

  #draft(place: Place): Draft {
    const key = keyOf(place);
    let draft = this.#drafts.get(key);
    try {
      draft ??= this.#newDraft(place, key);
    } catch (error) {
      if (!(error instanceof Unrepeatable || error instanceof ClosureError)) throw error;
      draft = error instanceof Unrepeatable ? error : new Unrepeatable(error.message.replace(/^.*?task: |\. .*$/g, ''));
      this.#drafts.set(key, draft);
    }
    if (draft instanceof Unrepeatable) throw draft;
    return draft;
  }

  #newDraft(place: Place, key: string): Draft {
    const { names } = this.#history;
    this.#history.include(place.run);
    const statement = this.#history.around(place);
    const isKnown = statement && (statement.node === place.node || !/Declarat/.test(place.node.type));
    const text = textOfSource(stepText(place));
    if (!isKnown || !text || text.usesSuper || text.foreignPrivate)
      throw new Unrepeatable(`the value of ${labelOf(place)} is no longer known`);
    const specifier =
      text.variables.get(IMPLICIT.import)?.specifiers[0] ?? text.variables.get('require')?.specifiers[0];
    const reason = UNGUARDED.test(specifier ?? '') ? `it uses ${specifier}` : whyNotAgain(place, names);
    if (reason) throw new Unrepeatable(reason);

    // Loading a package is what a task does anyway. A file of the user's may do anything, and stays under the guard.
    const isPackage = this.#history.loads.some(([load]) => load === statement);
    const binds = isPackage && !('specifiers' in place.node && place.node.specifiers.length === 0);
    const draft = newDraft(binds ? 'import' : 'statement', key, statement.order, labelOf(place));
    draft.place = place;
    this.#drafts.set(key, draft);
    const ambient = new Map<string, unknown>();
    for (const [name, usage] of text.variables) {
      const meaning = name === ARGUMENT ? this.#argument(place) : names.meaningOfName(name, place);
      const given = givenToModule(name, place, meaning);
      if (given) ambient.set(name, given.value);
      else if (meaning?.root.kind !== 'global') draft.inputs.set(name, this.#input(meaning, usage, statement, name));
    }
    for (const { test, outcome } of statement.conditions) draft.when.push([this.declared(valueAt(test)), outcome]);
    const position = place.run.script.positionOf(place.node);
    const copied = this.#copy((capture) => captureStatement(capture, text, position, draft.inputs, ambient));
    draft.closure = copied.closure;
    const addon = draft.kind === 'statement' && addonBehind(draft);
    if (addon) throw new Unrepeatable(`${addon} holds a native addon, which could not be kept from writing`);
    return draft;
  }

  #argument(parameter: Place): Meaning {
    const given = this.#history.names.initialOf({ ...valueAt(parameter), name: ARGUMENT });
    const { call } = parameter.run;
    const mayBeSpread =
      call && 'arguments' in call.node && call.node.arguments.some(({ type }) => type === 'SpreadElement');
    if (parameter.node.type === 'RestElement' || (!given && mayBeSpread))
      throw new Unrepeatable(`the value of ${labelOf(parameter)} is no longer known`);
    return { root: given ? valueAt(given) : { kind: 'global', name: 'undefined' }, path: [] };
  }

  #input(meaning: Meaning | undefined, usage: Usage, user: Statement, name: string): DraftInput {
    const { root, path = [] } = meaning ?? {};
    if (root?.kind === 'module') {
      const keys = usage.whole ? [...root.run.script.exports.keys()] : [...usage.members.keys()];
      const members = keys.map((key): [string, DraftInput] => {
        const member = this.#history.names.memberOf({ root, path: [] }, key);
        if (member?.root.kind === 'module' && usage.whole)
          throw new Unrepeatable(`it passes on the module \`${name}\``);
        return [key, this.#input(member, usage.members.get(key) ?? USED_WHOLE, user, key)];
      });
      return { members };
    }
    if (root?.kind !== 'variable' || path.includes(undefined))
      throw new Unrepeatable(`\`${name}\` cannot be traced to its declaration`);
    const copy = this.#copyOf(root, path.length > 0 ? USED_WHOLE : usage, user);
    return { ...(copy ?? this.declared(root)), path: path as string[] };
  }

  /** The variable as it is now, if it was the same when `user` ran and a copy serves. */
  #copyOf(variable: Variable, usage: Usage, user: Statement): DraftValue | undefined {
    const { changes, names, statements } = this.#history;
    const { declaration, key } = variable;
    const initial = names.initialOf(variable);
    const subjects = changes.subjectsOf({ root: variable, path: [] });
    if (isImport(declaration) || subjects.some((each) => isPackageSubject(each) || each === BUILT_INS))
      return undefined;
    const isCode = initial !== undefined && (isFunction(initial.node) || initial.node.type.startsWith('Class'));
    const changesIt = (statement: Statement): boolean =>
      statement.changes.some((change) => change.certain && change.subjects.includes(key));
    if (!isCode && statements.slice(user.order).some(changesIt)) return undefined;
    const live = this.#live.read(variable) ?? (isCode ? undefined : this.#live.readAwaited(variable));
    if (!live) return undefined;
    let copied: ReturnType<Copier>;
    try {
      copied = this.#copy((capture) => capture.run([live.value], usage));
    } catch (error) {
      if (!(error instanceof ClosureError)) throw error;
      return undefined;
    }
    // What a package made is best made again: a copy would be a stranger to the container's package.
    const canDeclare = initial && !isParameter(declaration) && !whyNotAgain(initial, names);
    if (!isCode && canDeclare && copied.capture.opaque.size > 0) return undefined;
    this.#live.add(copied.capture.witnesses);
    const draft = newDraft('value', key, -1, labelOf(declaration));
    draft.closure = copied.closure;
    return { draft, name: RESULT, path: [] };
  }
}

/** The value of a name that a module has without declaring it. */
function givenToModule(name: string, { run }: Place, meaning: Meaning | undefined): { value: unknown } | undefined {
  const { file, root } = run.script;
  if (/^_*require\d*$/.test(name)) return { value: createRequire(file) };
  if (meaning?.root.kind !== 'global') return undefined;
  if (name === IMPLICIT.importMeta || name === '__vite_ssr_import_meta__')
    return { value: { url: pathToFileURL(file).href, filename: file, dirname: dirname(file) } };
  if (name === '__filename' || name === '__dirname') return { value: name === '__dirname' ? dirname(file) : file };
  if (name === ARGUMENT || (name === IMPLICIT.this && run.body === root)) return { value: undefined };
  if (name === IMPLICIT.this || name === IMPLICIT.arguments) throw new Unrepeatable(`it uses \`${name.slice(2)}\``);
  return name === 'module' ? { value: { exports: {} } } : undefined;
}

/** A package with a native addon that the step may call. */
function addonBehind(start: Draft): string | undefined {
  const drafts = new Set([start]);
  for (const draft of drafts) {
    const addon = draft.closure?.packageWithAddon();
    if (addon) return addon;
    for (const input of inputsOf(draft)) drafts.add(input);
  }
  return undefined;
}
