import type { AnyNode } from 'acorn';
import {
  BUILT_INS,
  isPackageSubject,
  notRepeated,
  packageOfSubject,
  packageSubject,
} from '../../../protocol/set-up.js';
import type { PackagePlace } from '../../../protocol/shipped-modules.js';
import { type CallSite, isLibraryFile, userStack } from '../call-site.js';
import { fileOfFunction, isClass } from '../capture/ancestry.js';
import type { Capture, Witness } from '../capture/capture.js';
import { IMPORT_ALIAS, type Visit } from '../capture/refusal.js';
import { idOf } from '../object-ids.js';
import { findPackage, manifestOf, packageFolderOf, packageNameAt } from '../packages/package-folder.js';
import type { PackageShelf } from '../packages/package-shelf.js';
import type { GraphClosure } from '../serialized-closure.js';
import type { Position } from '../source-position.js';
import { textOf } from '../text/function-text.js';
import { runOf, verbOf } from './changes.js';
import { type Draft, type DraftValue, inputsOf, newDraft } from './draft.js';
import { ProgramHistory, type Statement } from './history.js';
import { everCalled, LiveValues } from './live-values.js';
import { type Meaning, Names, type Place, type Variable, valueAt } from './names.js';
import { type Copier, labelOf, Slice, Unrepeatable } from './slice.js';
import { userScripts } from './user-script.js';

/** A function that was given to `setup`. */
export interface ExplicitSetUp {
  readonly closure: GraphClosure;
  readonly position: Position | undefined;
  readonly label: string;
}

let latest: { key: string; history: ProgramHistory } | undefined;

function historyUpTo(site: CallSite): ProgramHistory {
  const scripts = userScripts(packageFolderOf(site.position?.file ?? ''));
  const stack = userStack();
  const key = JSON.stringify([stack, Array.from(scripts.values(), ({ script }) => script.id)]);
  if (latest?.key === key) return latest.history;
  // A worker of Jest's still holds the modules of its earlier test files.
  const files = process.env.JEST_WORKER_ID ? [] : [...scripts.keys()];
  const entries = [...stack.map(({ file }) => file).reverse(), ...files].flatMap((file) => scripts.get(file) ?? []);
  latest = { key, history: new ProgramHistory(new Names(scripts), stack, entries) };
  return latest.history;
}

/** Whether the declaration is in a function or a loop. */
function mayRunAgain({ node, run }: Place): boolean {
  return (
    run.outer !== undefined || [...run.script.ancestry(node)].some(({ type }) => /^(For|While|DoWhile)/.test(type))
  );
}

/** What the program has done up to one call, from which containers make their packages and values like the driver's. */
export class ProgramSetUp {
  readonly #history: ProgramHistory;
  readonly #live: LiveValues;
  readonly #slice: Slice;
  readonly #site: CallSite;
  readonly #shelf: PackageShelf;

  constructor(site: CallSite, shelf: PackageShelf, copy: Copier) {
    this.#shelf = shelf;
    this.#site = site;
    this.#history = historyUpTo(site);
    this.#live = new LiveValues(this.#history);
    this.#slice = new Slice(this.#history, this.#live, copy);
  }

  /** A value on the way to a refused one that can be made again, with how. Otherwise the reason why none can. */
  remake(refused: Visit, capture: Capture): { value: unknown; from: DraftValue } | { reason?: string } {
    this.#live.add(capture.witnesses);
    const candidates: [Visit, Meaning][] = [];
    for (let visit: Visit | undefined = refused; visit; visit = visit.from) {
      const meaning = this.#meaningOf(visit, capture);
      if (meaning?.root.kind === 'variable' && !meaning.path.includes(undefined)) candidates.push([visit, meaning]);
    }
    const hasEnded = ([, { root }]: [Visit, Meaning]): number =>
      Number(!this.#history.isOpen((root as Variable).declaration.run));
    let reason: string | undefined;
    for (const [{ value }, { root, path }] of candidates.sort((a, b) => hasEnded(a) - hasEnded(b))) {
      try {
        const declared = this.#slice.declared(root as Variable);
        if (mayRunAgain((root as Variable).declaration)) declared.draft.objectId ??= idOf(value as object);
        return { value, from: { ...declared, path: path as string[] } };
      } catch (error) {
        if (!(error instanceof Unrepeatable)) throw error;
        reason ??= error.message;
      }
    }
    return { reason };
  }

  /**
   * The steps behind values that are made again and, if `packages` are given, behind the built-ins, those packages,
   * what they depend on, and every package that the steps bring in.
   */
  stepsFor(
    made: readonly Draft[],
    packages: readonly PackagePlace[] | undefined,
    {
      witnesses,
      additions,
      explicit,
    }: { witnesses: readonly Witness[]; additions: readonly object[]; explicit: readonly ExplicitSetUp[] },
  ): { drafts: Set<Draft>; warnings: string[] } {
    this.#live.add(witnesses);
    const inTask = this.#changesInTasks();
    const drafts = new Set([...made, ...explicit.map((each, index) => this.#explicitDraft(each, index))]);
    const warnings: string[] = [];
    const covered = new Set<string>();
    const take = (found: { drafts: readonly Draft[]; warnings: readonly string[] }): void => {
      for (const draft of found.drafts) drafts.add(draft);
      warnings.push(...found.warnings);
    };
    const cover = (subject: string): void => {
      if (covered.has(subject) || !packages) return;
      covered.add(subject);
      take(this.#slice.changesTo(subject, this.#importsThatAlter(subject, additions)));
    };
    const reach = (places: readonly PackagePlace[]): string[] =>
      places.flatMap((place) => this.#shelf.namesWithin(place));
    for (const subject of [BUILT_INS, ...reach(packages ?? []).map(packageSubject), ...this.#packagesNamed()])
      cover(subject);
    for (const draft of drafts) {
      for (const input of inputsOf(draft)) drafts.add(input);
      for (const [key, changes] of draft.variables) {
        covered.add(key);
        take(changes);
      }
      for (const name of reach(draft.closure?.packages ?? [])) cover(packageSubject(name));
    }
    warnings.push(...this.#changesUntraced(covered, drafts));
    return { drafts: new Set([...drafts, ...inTask]), warnings };
  }

  /** The variable that a step of a capture went through. */
  #meaningOf({ value, from, step }: Visit, capture: Capture): Meaning | undefined {
    const { names } = this.#history;
    const isOperators = (visit: Visit | undefined): boolean =>
      !visit ||
      (typeof visit.value === 'function' &&
        isLibraryFile(fileOfFunction(visit.value) ?? '') &&
        isOperators(visit.from));
    if (!from || isOperators(from)) {
      const isGiven = typeof value !== 'function' || (capture.opaque.has(value) && !isClass(value));
      return isGiven ? this.#givenToCall(value) : undefined;
    }
    if (typeof step === 'object') {
      const place = this.#live.witnesses.get(from.value as object);
      return place && !IMPORT_ALIAS.test(step.variable) ? names.meaningOfName(step.variable, place) : undefined;
    }
    const importer = typeof from.step === 'object' && this.#live.witnesses.get(from.from?.value as object);
    const module = importer && names.meaningOfName((from.step as { variable: string }).variable, importer);
    return module && module.root.kind === 'module' && typeof step === 'string'
      ? names.memberOf(module, step)
      : undefined;
  }

  /** For a value that went straight to an operator: the argument that it was. */
  #givenToCall(value: unknown): Meaning | undefined {
    const { names } = this.#history;
    const script = names.scripts.get(this.#site.position?.file ?? '');
    if (!script || !this.#site.position) return undefined;
    const offset = script.offsetOf(this.#site.position);
    const call = [...script.ancestry(script.nodeAt(offset))].find((node) => node.type === 'CallExpression');
    if (call?.type !== 'CallExpression') return undefined;
    const run = this.#history.runAround(script, call, '');
    const written = call.arguments.filter(
      (node) => !/Literal|Function/.test(node.type) && (node.type !== 'ObjectExpression' || typeof value === 'object'),
    );
    const meanings = written.map(
      (node) => names.meaningOf({ node, run }) ?? { root: valueAt({ node, run }), path: [] },
    );
    const read = ({ root, path }: Meaning): { value: unknown } | undefined => {
      const live = root.kind === 'variable' ? this.#live.read(root) : undefined;
      return live && { value: path.reduce((owner, key) => Object(owner)[key as string], live.value) };
    };
    const possible = meanings.filter((meaning) => (read(meaning) ?? { value }).value === value);
    return possible.length === 1 ? possible[0] : undefined;
  }

  /** The packages as the shipped functions import them. One that passes on another's export is known by that one's name. */
  #packagesNamed(): string[] {
    const { names, changes } = this.#history;
    return [...this.#live.witnesses].flatMap(([fn, place]) => {
      const meanings = Array.from(textOf(fn)?.variables.keys() ?? [], (name) => names.meaningOfName(name, place));
      return meanings.flatMap((meaning) => changes.subjectsOf(meaning)).filter(isPackageSubject);
    });
  }

  /** Bare imports of the package or of its plug-ins, or the imports of what added to the built-ins. */
  #importsThatAlter(subject: string, additions: readonly object[]): Statement[] {
    const { statements, loads } = this.#history;
    const folders = additions.map((fn) => packageFolderOf(fileOfFunction(fn) ?? ''));
    const altered =
      subject === BUILT_INS
        ? folders.flatMap((each) => (each ? packageNameAt(each) : []))
        : [packageOfSubject(subject)];
    const isSetUp =
      subject === BUILT_INS ||
      statements.some(({ changes }) => changes.some(({ subjects }) => subjects.includes(subject)));
    return loads.flatMap(([statement, name, specifier]) => (isPlugIn(statement, name, specifier) ? statement : []));

    function isPlugIn({ node, run: { script } }: Statement, imported: string, specifier: string): boolean {
      const isBare = node.type === 'ExpressionStatement' || ('specifiers' in node && node.specifiers.length === 0);
      // A locale that is imported by name registers itself too, and is then chosen by a call.
      if (altered.includes(imported)) return isBare || (isSetUp && specifier !== imported);
      const folder =
        (isBare || altered.some((name) => imported.startsWith(name))) && findPackage(imported, script.file);
      const { dependencies, peerDependencies } = folder ? manifestOf(folder) : {};
      return altered.some((name) => name in { ...dependencies, ...peerDependencies });
    }
  }

  #explicitDraft({ closure, position, label }: ExplicitSetUp, index: number): Draft {
    const { statements, names } = this.#history;
    const script = position && names.scripts.get(position.file);
    const offset = script?.offsetOf(position as Position) ?? -1;
    const holds = ({ node, run }: Statement): boolean =>
      run.script === script && node.start <= offset && offset < node.end && /\bsetup\)?\(/.test(script.textOf(node));
    return explicitDraft({ closure, position, label }, index, statements.find(holds)?.order);
  }

  /** Marks the packages that the shipped functions themselves alter, which other jobs must not find altered. */
  #changesInTasks(): Draft[] {
    return [...this.#live.witnesses.values()].flatMap((place) => {
      const changes = this.#history.changes.inRun(runOf(place, place, false)).filter(({ certain }) => certain);
      const subjects = changes.flatMap((change) => change.subjects).filter(isPackageSubject);
      if (subjects.length === 0) return [];
      const key = `${place.run.script.file} ${place.node.start}`;
      return { ...newDraft('in-task', key, Number.MAX_SAFE_INTEGER, ''), subjects: new Set(subjects) };
    });
  }

  /** Warnings of changes in methods and callbacks that have run, where the text does not tell when or with what. */
  #changesUntraced(subjects: ReadonlySet<string>, drafts: ReadonlySet<Draft>): string[] {
    const history = this.#history;
    const traced = new Set(history.statements.flatMap(({ changes }) => changes.map(({ node }) => node)));
    const places = [...this.#live.witnesses.values(), ...Array.from(drafts, ({ place }) => place)];
    const travelling = new Set(places.map((place) => place?.node));
    const travels = (node: AnyNode): boolean =>
      travelling.has(node) || (node.type === 'CallExpression' && /^(setup|perContainer)$/.test(verbOf(node)));
    const suspects = new Map(
      history.unfollowed().flatMap(([run, changes]): [Place['run'], Place[]][] => {
        const own = changes.filter(
          (change) => change.subjects.some((each) => subjects.has(each)) && !traced.has(change.node),
        );
        const stays = own.filter(({ node, run: { script } }) => ![...script.ancestry(node)].some(travels));
        return stays.length > 0 ? [[run, stays]] : [];
      }),
    );
    const changes = everCalled([...suspects.keys()]).flatMap((run) => suspects.get(run) ?? []);
    return changes.map((change) =>
      notRepeated(labelOf(change), 'it ran in a method or a callback, where it cannot be traced'),
    );
  }
}

export function explicitDraft(
  { closure, label }: ExplicitSetUp,
  index: number,
  order = Number.MAX_SAFE_INTEGER,
): Draft {
  const subjects = new Set([BUILT_INS, ...closure.packages.map(({ name }) => packageSubject(name))]);
  return { ...newDraft('explicit', `setup ${index}`, order, label), subjects, closure };
}
