import { contentHash } from '../../../protocol/asset.js';
import type { SetUpStep, StepInput, StepValue } from '../../../protocol/set-up.js';
import type { GraphClosure } from '../serialized-closure.js';
import type { Place } from './names.js';

export interface DraftValue {
  readonly draft: Draft;
  readonly name: string;
  readonly path: readonly string[];
}

export type DraftInput = DraftValue | { readonly members: readonly (readonly [string, DraftInput])[] };

/** A set-up step while it is put together, with other steps in place of their ids. */
export interface Draft {
  readonly kind: SetUpStep['kind'];
  readonly key: string;
  readonly order: number;
  readonly label: string;
  readonly subjects: Set<string>;
  readonly inputs: Map<string, DraftInput>;
  readonly when: [DraftValue, boolean][];
  /** By key, the variables of it that are in use, with what changed each afterwards. */
  readonly variables: Map<string, { readonly drafts: readonly Draft[]; readonly warnings: readonly string[] }>;
  place?: Place;
  closure?: GraphClosure;
  /** Tells apart two objects that one declaration made from the same inputs. */
  objectId?: number;
}

export function newDraft(kind: Draft['kind'], key: string, order: number, label: string): Draft {
  return { kind, key, order, label, subjects: new Set(), inputs: new Map(), when: [], variables: new Map() };
}

const sourcesOf = (input: DraftInput): Draft[] =>
  'members' in input ? input.members.flatMap(([, member]) => sourcesOf(member)) : [input.draft];

/** The steps whose variables a step reads. */
export const inputsOf = ({ inputs, when }: Draft): Draft[] =>
  [...inputs.values(), ...when.map(([value]) => value)].flatMap(sourcesOf);

/** In the order in which to run them, each with its id. */
export function finishDrafts(drafts: Iterable<Draft>): Map<Draft, SetUpStep> {
  const ids = new Map<Draft, string>();
  const isEarlier = (input: Draft, draft: Draft): boolean => input.order <= draft.order && input !== draft;
  const ordered: Draft[] = [];
  const place = (draft: Draft): string => {
    if (ids.has(draft)) return ids.get(draft) as string;
    ids.set(draft, draft.key);
    // What is declared later is only read later, by a function that the step makes.
    const inputs = inputsOf(draft).map((input) => (isEarlier(input, draft) ? place(input) : input.closure?.hash));
    ids.set(draft, contentHash([draft.key, draft.closure?.hash, draft.objectId, ...inputs].join()).slice(0, 16));
    ordered.push(draft);
    return ids.get(draft) as string;
  };
  for (const draft of [...drafts].sort((a, b) => a.order - b.order)) place(draft);
  const stepValueOf = ({ draft, name, path }: DraftValue): StepValue => ({ step: ids.get(draft) ?? '', name, path });
  const inputOf = (input: DraftInput): StepInput =>
    'members' in input
      ? { members: input.members.map(([name, member]) => [name, inputOf(member)]) }
      : stepValueOf(input);
  const stepOf = (draft: Draft): SetUpStep => ({
    id: ids.get(draft) as string,
    kind: draft.kind,
    closure: draft.closure?.hash,
    label: draft.label,
    subjects: [...draft.subjects],
    isRead: draft.kind === 'value' || draft.variables.size > 0,
    inputs: Array.from(draft.inputs, ([name, input]) => [name, inputOf(input)]),
    when: draft.when.map(([value, outcome]) => [stepValueOf(value), outcome]),
  });
  return new Map(ordered.map((draft) => [draft, stepOf(draft)]));
}
