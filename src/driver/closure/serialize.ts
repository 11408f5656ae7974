import { ClosureError } from '../../errors.js';
import { BUILT_INS, packageSubject } from '../../protocol/set-up.js';
import { modulesOf, packagesOf } from '../../protocol/shipped-graph.js';
import { type CallSite, callSite, siteAt } from './call-site.js';
import { Capture, type CaptureContext, deadEnds } from './capture/capture.js';
import { Internals } from './inspector.js';
import { indexedModuleCount } from './packages/package-exports.js';
import { fileOfScript } from './scripts.js';
import type { GraphClosure } from './serialized-closure.js';
import { addedToBuiltIns } from './set-up/additions.js';
import { type Draft, type DraftValue, finishDrafts } from './set-up/draft.js';
import { type ExplicitSetUp, explicitDraft, ProgramSetUp } from './set-up/program-set-up.js';

export interface Serializing {
  readonly context: CaptureContext;
  readonly site: CallSite;
  /** Makes the closure of a finished capture. */
  readonly finish: (capture: Capture) => GraphClosure;
  /** Absent where the values need none of the program's set-up, because they are a part of it. */
  readonly explicit?: readonly ExplicitSetUp[];
}

/** A package's ES modules are listed when one of its functions is met. What was met before must be looked at again. */
function settled(start: () => Capture, fill: (capture: Capture) => void): Capture {
  for (;;) {
    const [capture, indexed] = [start(), indexedModuleCount()];
    try {
      fill(capture);
      if (indexedModuleCount() === indexed) return capture;
    } catch (error) {
      if (indexedModuleCount() === indexed) throw error;
    }
  }
}

/** Copies the values, makes again those that cannot be copied, and adds the set-up of the packages that they reach. */
export function serialize(values: readonly unknown[], { context, site, finish, explicit }: Serializing): GraphClosure {
  const made = new Map<unknown, DraftValue>();
  let program: ProgramSetUp | undefined;
  const programSetUp = (): ProgramSetUp => {
    program ??= new ProgramSetUp(site, (fill) => {
      const capture = settled(() => new Capture(context, site), fill);
      return { capture, closure: finish(capture) };
    });
    return program;
  };

  let capture: Capture | undefined;
  while (!capture) {
    try {
      capture = settled(
        () => new Capture(context, site, made),
        (each) => each.run(values),
      );
    } catch (error) {
      const refusal = deadEnds.get(error as Error);
      if (!refusal) throw error;
      const outcome = programSetUp().remake(refusal.visit, refusal.capture);
      if ('from' in outcome && !made.has(outcome.value)) made.set(outcome.value, outcome.from);
      else if (!('reason' in outcome) || !outcome.reason) throw error;
      else throw new ClosureError(`${(error as Error).message} It cannot be made again, because ${outcome.reason}.`);
    }
  }

  const additions = explicit ? addedToBuiltIns(`${site.position?.line} ${site.position?.column}`) : [];
  const packages = capture.nodes
    .flatMap(modulesOf)
    .flatMap(packagesOf)
    .concat(explicit?.flatMap(({ closure }) => closure.packages) ?? []);
  let drafts: Iterable<Draft> = explicit?.map((each, index) => explicitDraft(each, index)) ?? [];
  if (made.size > 0 || additions.length > 0 || (explicit && packages.length > 0)) {
    const subjects = explicit ? [BUILT_INS, ...packages.map(({ name }) => packageSubject(name))] : [];
    const roots = Array.from(capture.madeNodes.keys(), ({ draft }) => draft);
    const found = programSetUp().stepsFor(roots, subjects, {
      witnesses: capture.witnesses,
      additions,
      explicit: explicit ?? [],
    });
    drafts = found.drafts;
    for (const warning of found.warnings) context.warn(warning);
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
