import { ClosureError } from '../../errors.js';
import { notRepeated } from '../../protocol/set-up.js';
import { modulesOf, packagesOf, type ShippedNode } from '../../protocol/shipped-graph.js';
import { Internals } from '../../shipping/inspector.js';
import { type CallSite, callSite, siteAt } from './call-site.js';
import { Capture, type CaptureContext, deadEnds } from './capture/capture.js';
import { Lessons } from './capture/lessons.js';
import { dataAround } from './capture/stored-value.js';
import { indexedModuleCount } from './packages/package-exports.js';
import { fileOfScript } from './scripts.js';
import type { GraphClosure } from './serialized-closure.js';
import { addedToBuiltIns } from './set-up/additions.js';
import { type Draft, finishDrafts } from './set-up/draft.js';
import { type ExplicitSetUp, explicitDraft, ProgramSetUp } from './set-up/program-set-up.js';

export interface Serializing {
  readonly context: CaptureContext;
  readonly site: CallSite;
  /** Makes the closure of a finished capture. */
  readonly finish: (capture: Capture) => GraphClosure;
  /** Absent where the values need none of the program's set-up, because they are a part of it. */
  readonly explicit?: readonly ExplicitSetUp[];
}

/** A capture may learn what it should have known from the start, such as the exports of a package's ES modules. */
function settled(
  context: CaptureContext,
  site: CallSite,
  fill: (capture: Capture) => void,
  lessons = new Lessons(),
): Capture {
  const known = (): number => indexedModuleCount() + lessons.count;
  for (;;) {
    const [capture, before] = [new Capture(context, site, lessons), known()];
    try {
      fill(capture);
      if (known() === before) return capture;
    } catch (error) {
      const refused = known() === before && deadEnds.get(error as Error);
      const data = refused && dataAround(capture, refused.visit);
      if (data) lessons.data.add(data);
      if (known() === before) throw error;
    }
  }
}

/** For `parseArgs`, a file that a task loads and a package, which read `process.argv` where no capture sees it. */
function noteArguments(capture: Capture): readonly string[] | undefined {
  const modules = capture.nodes.flatMap(modulesOf);
  const parses = (node: ShippedNode): boolean =>
    (node[0] === 'function' && node[1].body.includes('parseArgs')) ||
    (node[0] === 'builtin' && node[1].path[0] === 'parseArgs');
  const isInput =
    capture.nodes.some(parses) || modules.some((module) => 'code' in module && /\bargv\b|parseArgs/.test(module.code));
  // As a node of their own, they count in the fingerprint.
  if (isInput) capture.add(['array', null, ...process.argv.slice(2)]);
  return isInput || modules.length > 0 ? [...process.argv] : undefined;
}

/** Copies the values, makes again those that cannot be copied, and adds the set-up of the packages that they reach. */
export function serialize(values: readonly unknown[], { context, site, finish, explicit }: Serializing): GraphClosure {
  const lessons = new Lessons();
  const { made } = lessons;
  let program: ProgramSetUp | undefined;
  const programSetUp = (): ProgramSetUp => {
    program ??= new ProgramSetUp(site, context.modules.shelf, (fill) => {
      const capture = settled(context, site, fill);
      return { capture, closure: finish(capture) };
    });
    return program;
  };

  let capture: Capture | undefined;
  while (!capture) {
    try {
      capture = settled(context, site, (each) => each.run(values), lessons);
      // These could be copied, but are safer made again where that can be done.
      const before = made.size;
      for (const visit of capture.assembled) {
        const outcome = programSetUp().remake(visit, capture);
        if ('from' in outcome) made.set(outcome.value, outcome.from);
      }
      if (made.size > before) capture = undefined;
    } catch (error) {
      const refusal = deadEnds.get(error as Error);
      if (!refusal) throw error;
      const outcome = programSetUp().remake(refusal.visit, refusal.capture);
      if ('from' in outcome && !made.has(outcome.value)) made.set(outcome.value, outcome.from);
      else if (!('reason' in outcome) || !outcome.reason) throw error;
      else throw new ClosureError(`${(error as Error).message} It cannot be made again, because ${outcome.reason}.`);
    }
  }

  const notes = { held: capture.heldObjects(), argv: noteArguments(capture) };
  if (notes.held.length > 0 || notes.argv) capture.add(['notes', notes]);
  const additions = explicit ? addedToBuiltIns(`${site.position?.line} ${site.position?.column}`) : [];
  const packages = capture.nodes
    .flatMap(modulesOf)
    .flatMap(packagesOf)
    .concat(explicit?.flatMap(({ closure }) => closure.packages) ?? []);
  let drafts: Iterable<Draft> = explicit?.map((each, index) => explicitDraft(each, index)) ?? [];
  if (made.size > 0 || additions.length > 0 || (explicit && packages.length > 0)) {
    const roots = Array.from(capture.madeNodes.keys(), ({ draft }) => draft);
    try {
      const found = programSetUp().stepsFor(roots, explicit && [...new Set(packages)], {
        witnesses: capture.witnesses,
        additions,
        explicit: explicit ?? [],
      });
      drafts = found.drafts;
      for (const warning of found.warnings) context.warn(warning);
    } catch (error) {
      // The program ran without its set-up before, and may not need it.
      if (made.size > 0) throw error;
      context.warn(
        notRepeated(
          `Any set-up before ${site.location}`,
          `the program could not be read (${(error as Error).message})`,
        ),
      );
    }
  }
  return finish(withSteps(capture, drafts));
}

function withSteps(capture: Capture, drafts: Iterable<Draft>): Capture {
  const steps = finishDrafts(drafts);
  for (const [{ draft, name, path }, index] of capture.madeNodes)
    capture.nodes[index] = ['made', { step: steps.get(draft)?.id as string, name, path }];
  for (const { closure } of steps.keys()) if (closure) capture.attachments.closures.set(closure.hash, closure);
  if (steps.size > 0) capture.add(['set-up', [...steps.values()]]);
  return capture;
}

export function serializeExplicit(fn: object, context: CaptureContext, finish: Serializing['finish']): ExplicitSetUp {
  const at = new Internals(fn).position;
  const position = at && { file: fileOfScript(at.scriptId), line: at.lineNumber, column: at.columnNumber };
  const site = position ? siteAt('setup', position) : callSite('setup');
  return { closure: serialize([fn], { context, site, finish }), position, label: `setup at ${site.location}` };
}

/** A closure of no values, with the functions given to `setup` for its steps. */
export function closureOfExplicit(
  explicit: readonly ExplicitSetUp[],
  empty: Capture,
  finish: Serializing['finish'],
): GraphClosure {
  empty.run([]);
  return finish(
    withSteps(
      empty,
      explicit.map((each, index) => explicitDraft(each, index)),
    ),
  );
}
