import type { AnyNode } from 'acorn';
import type { Position } from '../source-position.js';
import { childrenOf, isFunction } from '../text/syntax.js';
import { type Change, Changes, isDecoration, runOf, verbOf } from './changes.js';
import { loadOf } from './module-syntax.js';
import { keyOf, type Names, type Place, type Run } from './names.js';
import type { UserScript } from './user-script.js';
import { RUNS_FIRST } from './verbs.js';

/** The statement ran only if `test` came out as `outcome`. */
export interface Condition {
  readonly test: Place;
  readonly outcome: boolean;
}

/** A statement, a declarator or a parameter that the program has been through. */
export interface Statement extends Place {
  readonly order: number;
  readonly conditions: readonly Condition[];
  /** What it alters by itself. The functions that it calls have statements of their own. */
  readonly changes: readonly Change[];
}

const MAX_CALL_DEPTH = 6;
const MAX_STATEMENTS = 50_000;
const LOOP = /^(For|While|DoWhile|Labeled)/;
const MAY_NOT_RUN = /^(Conditional|Logical)Expression$|^(For|While|DoWhile|Switch|Labeled|Class)/;

const covers = (node: AnyNode, offset: number | undefined): boolean =>
  offset !== undefined && node.start <= offset && offset < node.end;

function isHoisted(node: AnyNode): boolean {
  if ('declaration' in node && node.declaration) return isHoisted(node.declaration);
  return node.type === 'FunctionDeclaration' || ('source' in node && !!node.source);
}

const returns = (node: AnyNode | undefined): boolean =>
  node?.type === 'ReturnStatement' || (node?.type === 'BlockStatement' && returns(node.body.at(-1)));

/**
 * What the program has done so far, in order, as far as its text and its stack tell. A call of one of the user's
 * functions is opened up into that function's statements, so that each can be repeated or left out by itself.
 */
export class ProgramHistory {
  readonly statements: Statement[] = [];
  readonly changes: Changes;
  /** Those of them that only load a package, each with its name and the specifier. */
  readonly loads: [Statement, string, string][] = [];
  /** The functions whose statements are among them. */
  readonly #followed = new Set<AnyNode>();
  readonly #byPlace = new Map<string, Statement>();
  /** For each function or module that is under way, how far it has got. */
  readonly #reached = new Map<AnyNode, number>();
  /** The runs that are under way, by body. */
  readonly #open = new Map<AnyNode, Run>();
  /** The calls that may have started a function which is under way. */
  readonly #starts = new Map<AnyNode, Place[]>();
  readonly #walked = new Set<string>();
  #unfollowed: [Run, Change[]][] | undefined;

  /** `stack` is innermost first. `modules` are where the program may have started. */
  constructor(
    readonly names: Names,
    stack: readonly Position[],
    modules: readonly UserScript[],
  ) {
    this.changes = new Changes(names);
    const frames = stack.toReversed().flatMap((position) => {
      const script = names.scripts.get(position.file);
      if (!script) return [];
      const offset = script.offsetOf(position);
      return { script, offset, body: script.bodyAround(script.nodeAt(offset)) };
    });
    for (const { body, offset } of frames) this.#reached.set(body, offset);
    for (const script of modules) this.#walkModule(script);
    for (const { script, body } of frames) this.#openRun(script, body);
  }

  at(place: Place): Statement | undefined {
    return this.#byPlace.get(keyOf(place));
  }

  /** The statement that a node is a part of. */
  around({ node, run }: Place): Statement | undefined {
    for (const each of run.script.ancestry(node)) {
      const statement = this.at({ node: each, run });
      if (statement) return statement;
    }
    return undefined;
  }

  isUnderWay(run: Run): boolean {
    return this.isOpen(run) && this.#reached.has(run.body);
  }

  isOpen(run: Run): boolean {
    return !run.outer || this.#open.get(run.body) === run;
  }

  /** The run that made a closure. Where that has ended, nothing is known of its arguments, and `id` tells it from others. */
  runAround(script: UserScript, node: AnyNode, id: string): Run {
    const body = script.bodyAround(node);
    if (body === script.root || this.#open.has(body)) return this.#openRun(script, body);
    const outer = this.runAround(script, body, id);
    return { key: `${keyOf({ node: body, run: outer })}#${id}`, script, body, outer };
  }

  /** Adds the statements of a run that has ended, which declare what its closures hold. */
  include(run: Run): void {
    if (this.isOpen(run) || this.#walked.has(run.key)) return;
    this.include(run.outer as Run);
    this.#walked.add(run.key);
    this.#walkRun(run, [], MAX_CALL_DEPTH - 1);
  }

  /** The functions that no statement is known to have called, with what each plainly alters. */
  unfollowed(): [Run, Change[]][] {
    this.#unfollowed ??= [...this.names.scripts.values()].flatMap((script) =>
      script.functions.flatMap((node): [Run, Change[]][] => {
        if (this.#followed.has(node) || !this.#open.has(script.root)) return [];
        const place = { node, run: this.runAround(script, node, '') };
        const run = runOf(place, place, false);
        const changes = this.changes.inRun(run).filter(({ certain, subjects }) => certain && subjects.length > 0);
        return changes.length > 0 ? [[run, changes]] : [];
      }),
    );
    return this.#unfollowed;
  }

  #walkModule(script: UserScript): void {
    const run = this.names.moduleRun(script);
    if (this.#walked.has(run.key)) return;
    this.#walked.add(run.key);
    this.#open.set(run.body, run);
    this.#walkRun(run, [], 0);
  }

  /** Also for a function that encloses one under way, such as the callback of `describe`. */
  #openRun(script: UserScript, body: AnyNode): Run {
    if (body === script.root) this.#walkModule(script);
    let run = this.#open.get(body);
    if (run) return run;
    const outer = this.#openRun(script, script.bodyAround(body));
    const [call, other] = this.#starts.get(body) ?? [];
    const place = { node: body, run: outer };
    run = call && !other ? runOf(place, call) : runOf(place, place, false);
    this.#open.set(body, run);
    this.#walkRun(run, [], 0);
    return run;
  }

  #walkRun(run: Run, conditions: readonly Condition[], depth: number): void {
    const { body } = run;
    this.#followed.add(body);
    if (isFunction(body) && run.call) for (const node of body.params) this.#add({ node, run }, conditions, []);
    this.#walk({ node: isFunction(body) ? body.body : body, run }, conditions, depth);
  }

  #walk(place: Place, conditions: readonly Condition[], depth: number): void {
    const { node, run } = place;
    const reached = this.isOpen(run) ? this.#reached.get(run.body) : undefined;
    const walk = (child: AnyNode, ...more: Condition[]): void =>
      this.#walk({ node: child, run }, [...conditions, ...more], depth);
    if (reached !== undefined && node.start > reached && !isHoisted(node)) return;
    if (node.type === 'Program' || node.type === 'BlockStatement') {
      const exits: Condition[] = [];
      for (const child of node.body.toSorted((a, b) => Number(isHoisted(b)) - Number(isHoisted(a)))) {
        walk(child, ...exits);
        const leaves = child.type === 'IfStatement' && reached === undefined && returns(child.consequent);
        if (leaves) exits.push({ test: { node: child.test, run }, outcome: false });
      }
    } else if (node.type === 'IfStatement' && !covers(node.test, reached)) {
      const test = { node: node.test, run };
      const branches = [node.consequent, node.alternate].filter((branch) => !!branch);
      this.#simple(test, conditions, depth, reached);
      const taken = branches.find((branch) => covers(branch, reached));
      if (taken) walk(taken);
      else for (const branch of branches) walk(branch, { test, outcome: branch === node.consequent });
    } else if (node.type === 'TryStatement') {
      for (const part of [
        node.block,
        covers(node.handler ?? node.block, reached) && node.handler?.body,
        node.finalizer,
      ])
        if (part) walk(part);
    } else if (node.type === 'VariableDeclaration') {
      for (const declarator of node.declarations) walk(declarator);
    } else if (
      (node.type === 'ExportNamedDeclaration' || node.type === 'ExportDefaultDeclaration') &&
      node.declaration
    ) {
      walk(node.declaration);
    } else if (node.type === 'ReturnStatement') {
      if (node.argument) walk(node.argument);
    } else if (LOOP.test(node.type) && 'body' in node && covers(node.body as AnyNode, reached)) {
      walk(node.body as AnyNode);
    } else if (node.type === 'SwitchStatement' && covers(node, reached)) {
      for (const child of node.cases.find((each) => covers(each, reached))?.consequent ?? []) walk(child);
    } else {
      this.#simple(place, conditions, depth, reached);
    }
  }

  #simple(place: Place, conditions: readonly Condition[], depth: number, reached: number | undefined): void {
    const { run } = place;
    const opened = new Set<AnyNode>();
    const isUnderWay = covers(place.node, reached);
    const follow = (node: AnyNode, certain: boolean): void => {
      if (isFunction(node)) return;
      for (const child of childrenOf(node)) follow(child, certain && !MAY_NOT_RUN.test(node.type));
      const load = loadOf(node);
      const module = load && this.names.loaded(load, run.script);
      if (module?.kind === 'module') this.#walkModule(module.run.script);
      if (node.type !== 'CallExpression' || isDecoration(node)) return;
      const isHook = RUNS_FIRST.test(verbOf(node)) && node.arguments[0];
      const callee = this.names.functionAt({ node: isHook || node.callee, run });
      if (!callee) return;
      const call = { node, run };
      if (this.#reached.has(callee.node) && (isUnderWay || reached === undefined)) {
        this.#starts.set(callee.node, [...(this.#starts.get(callee.node) ?? []), call]);
        opened.add(node);
      } else if (certain && depth < MAX_CALL_DEPTH && this.statements.length < MAX_STATEMENTS) {
        this.#walkRun(runOf(callee, call, !isHook), conditions, depth + 1);
        opened.add(node);
      }
    };
    follow(place.node, true);
    this.#add(place, conditions, isUnderWay ? [] : [...this.changes.within(place, opened)]);
  }

  #add(place: Place, conditions: readonly Condition[], changes: readonly Change[]): void {
    const statement = { ...place, order: this.statements.length, conditions, changes };
    this.statements.push(statement);
    this.#byPlace.set(keyOf(place), statement);
    const { node, run } = place;
    const loading = node.type === 'ExpressionStatement' ? node.expression : 'init' in node ? node.init : node;
    const load = loading && !node.type.startsWith('Export') ? loadOf(loading) : undefined;
    const root = load && this.names.loaded(load, run.script);
    if (load && root?.kind === 'package') this.loads.push([statement, root.name, load.specifier]);
  }
}
