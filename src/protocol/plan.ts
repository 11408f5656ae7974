import type { Condition } from './condition.js';
import type { FileProbe, InputSplit, PartSpec } from './files.js';
import type { Need } from './need.js';

/** The hash of a serialized closure: the functions and values given to one operator. `hash/n` is a further copy of them. */
export type CodeRef = string;

/** The index of an earlier node in the same plan. */
export type NodeRef = number;

/** A whole block in the store. */
export interface StoredBlock {
  readonly uri: string;
  readonly bytes: number;
  /** CRC-32. */
  readonly checksum: number;
}

/** Runs of whole frames. Two arrays rather than an object each, since a wide job has millions in flight. */
export interface Segments {
  /** The frames themselves, or the address of an object that holds them. */
  readonly sources: readonly (Uint8Array | string)[];
  /** For each source, where its frames start and end. */
  readonly ranges: readonly number[];
}

/** Lets a filter be shown only what it looks at, so that a row is built only if it passes. */
export interface Peek {
  readonly looksAt: Need;
  readonly passesOn: Need;
}

/** What a reader may leave out: the top-level fields that are not listed, and rows that the condition surely drops. */
export interface Scan {
  readonly fields?: readonly string[];
  readonly condition?: Condition;
}

/** Work done a row at a time. Neighbouring steps become one loop. */
export type Step =
  | {
      readonly op: 'map' | 'filter' | 'flatMap' | 'keyBy' | 'keyByKey' | 'mapValues' | 'flatMapValues';
      readonly code: CodeRef;
      readonly peek?: Peek;
    }
  /**
   * Lets the source before it build only so much of each row, and no row that surely fails the condition. The next step
   * keeps nothing but what `lent` needs whole, so the rest may be built in the same objects each time.
   */
  | { readonly op: 'narrow'; readonly need: Need; readonly condition?: Condition; readonly lent?: Need }
  /** Cuts pairs' values down to what is needed. */
  | { readonly op: 'project'; readonly need: Need }
  | { readonly op: 'keys' | 'values' | 'asKey' | 'pairs' }
  /** The values of one key, which the serialized closure holds. */
  | { readonly op: 'lookup'; readonly code: CodeRef }
  /** Pairs each row with a counter: `[row, n]`, or `[n, row]` if `asKey`. */
  | { readonly op: 'number'; readonly start: number; readonly step: number; readonly asKey: boolean }
  /** Keeps rows whose draw is in [low, high). */
  | {
      readonly op: 'bernoulli';
      readonly low: number;
      readonly high: number;
      readonly seed: number;
      readonly stream: number;
    }
  | { readonly op: 'poisson'; readonly mean: number; readonly seed: number; readonly stream: number }
  /** Samples pairs. The serialized closure of `fractions` holds a Map or an object. */
  | {
      readonly op: 'sampleByKey';
      readonly fractions: CodeRef;
      readonly withReplacement: boolean;
      readonly seed: number;
      readonly stream: number;
    }
  /** Turns each pair's sketch into its answer. */
  | { readonly op: 'readSketch'; readonly spec: SketchSpec }
  /** The rows at these positions, which ascend and may repeat. */
  | { readonly op: 'pick'; readonly positions: readonly number[] };

/** What is kept in place of many values. A count of distinct ones has 2^`bits` registers. */
export type SketchSpec =
  | { readonly of: 'quantiles'; readonly shares: readonly number[] }
  | { readonly of: 'distinct'; readonly bits: number }
  | { readonly of: 'largest'; readonly count: number };

/** How the values of one key are combined. The serialized closure holds the operator's arguments in their order. */
export type Combiner =
  | { readonly by: 'reduce' | 'fold' | 'aggregate' | 'combine'; readonly code: CodeRef }
  | { readonly by: 'first' | 'count' }
  | { readonly by: 'sketch'; readonly spec: SketchSpec; readonly keyFn?: CodeRef };

/** What a whole partition is boiled down to. */
export type Summary =
  | { readonly of: 'count' | 'sum' | 'moments' }
  | { readonly of: 'reduce' | 'aggregate'; readonly code: CodeRef }
  /** `[key, row]` for the first `count` rows in order. */
  | { readonly of: 'best'; readonly count: number; readonly ascending: boolean; readonly code?: CodeRef }
  | { readonly of: 'sketch'; readonly spec: SketchSpec }
  | { readonly of: 'histogram'; readonly edges: readonly number[] }
  /** `[row count, sampled keys]`. */
  | { readonly of: 'keySample'; readonly size: number; readonly seed: number };

/** `semi` and `anti` give the left rows whose key is, or is not, on the right. */
export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

/** How `mapAsync` makes its calls. In a plan, the rate is this task's share. */
export interface CallLimits {
  readonly concurrency: number;
  readonly retries: number;
  readonly ratePerSecond?: number;
}

export interface KeepNode {
  readonly kind: 'keep';
  readonly input: NodeRef;
  readonly memory?: { readonly group: string; readonly key: string; readonly encoded: boolean };
  readonly object?: { readonly uri: string; readonly durable: boolean };
}

export type PlanNode =
  | { readonly kind: 'rows'; readonly asset: string }
  | {
      readonly kind: 'range';
      readonly start: number;
      readonly step: number;
      readonly from: number;
      readonly to: number;
    }
  | { readonly kind: 'files'; readonly split: InputSplit; readonly scan?: Scan }
  | { readonly kind: 'shuffle'; readonly segments: Segments }
  | { readonly kind: 'cached'; readonly key: string }
  | { readonly kind: 'stored'; readonly block: StoredBlock }
  | KeepNode
  | { readonly kind: 'step'; readonly input: NodeRef; readonly step: Step }
  | { readonly kind: 'concat'; readonly inputs: readonly NodeRef[] }
  /** Calls the function with the index, if there is one, and then an iterable for each input. */
  | {
      readonly kind: 'mapPartitions';
      readonly inputs: readonly NodeRef[];
      readonly code: CodeRef;
      readonly index?: number;
    }
  | ({ readonly kind: 'mapAsync'; readonly input: NodeRef; readonly code: CodeRef } & CallLimits)
  | { readonly kind: 'chunk'; readonly input: NodeRef; readonly size: number }
  | {
      readonly kind: 'pipe';
      readonly input: NodeRef;
      readonly words: readonly string[];
      readonly env: Readonly<Record<string, string>>;
    }
  | { readonly kind: 'foreach'; readonly input: NodeRef; readonly code: CodeRef; readonly wholePartition: boolean }
  | { readonly kind: 'glom'; readonly input: NodeRef }
  /** Numbers the rows from `start`, and fails unless there are `count`. */
  | { readonly kind: 'index'; readonly input: NodeRef; readonly start: number; readonly count: number }
  | { readonly kind: 'zip' | 'cartesian'; readonly left: NodeRef; readonly right: NodeRef }
  /** Before a shuffle it is `partial` and may give a key twice; after one it is `merge` and takes combined values. */
  | {
      readonly kind: 'combine';
      readonly input: NodeRef;
      readonly combiner: Combiner;
      readonly phase: 'partial' | 'merge' | 'whole';
    }
  /** `[key, values]` for one input, `[key, [values, values, …]]` for more. */
  | { readonly kind: 'group'; readonly inputs: readonly NodeRef[] }
  | { readonly kind: 'join'; readonly left: NodeRef; readonly right: NodeRef; readonly type: JoinType }
  /** `table` is an asset of pairs. */
  | {
      readonly kind: 'broadcastJoin';
      readonly input: NodeRef;
      readonly type: 'inner' | 'left';
      readonly table: string;
      readonly holdsInstances: boolean;
    }
  | { readonly kind: 'sort'; readonly input: NodeRef; readonly ascending: boolean }
  | { readonly kind: 'summary'; readonly input: NodeRef; readonly summary: Summary };

export function inputsOf(node: PlanNode): readonly NodeRef[] {
  if ('inputs' in node) return node.inputs;
  if ('left' in node) return [node.left, node.right];
  return 'input' in node ? [node.input] : [];
}

/** How to make one partition. Inputs come before their users, and the last node is the result. */
export type TaskPlan = readonly PlanNode[];

export type PartitionRule =
  | { readonly by: 'hash' }
  | { readonly by: 'range'; readonly bounds: string; readonly ascending: boolean }
  | { readonly by: 'function'; readonly code: CodeRef };

/** One object of frames for reducers `first` up to `first + count`, in order, indexed once every `stride` of them. */
export interface ShuffleTarget {
  readonly uri: string;
  readonly first: number;
  readonly count: number;
  readonly stride: number;
  /** Up to this many bytes ride in the reply instead. */
  readonly inlineBytes: number;
}

export type TaskOutput =
  /** Gives a `Collected`. */
  | { readonly to: 'driver'; readonly uri: string; readonly maxBytes: number; readonly limit?: number }
  /** These two give a `ShuffleWritten`. `regroup` sorts frames of other map outputs by reducer, unopened. */
  | {
      readonly to: 'shuffle';
      readonly target: ShuffleTarget;
      readonly rule: PartitionRule;
      /** On the small side of a join: the most `keyHashes` to give. */
      readonly keyQuota?: number;
      /** On its large side: an asset that says which keys may have a match. */
      readonly sieve?: string;
    }
  | { readonly to: 'regroup'; readonly target: ShuffleTarget; readonly segments: Segments }
  | { readonly to: 'file'; readonly part: PartSpec }
  | { readonly to: 'probe'; readonly probe: FileProbe }
  | { readonly to: 'nowhere' };

/** A small result comes in the reply, a large one through the store. */
export type Collected = Uint8Array | StoredBlock;

export interface ShuffleWritten {
  /** Where each indexed range ends. */
  readonly ends: readonly number[];
  /** Equal for equal output. */
  readonly digest: number;
  readonly inline?: Uint8Array;
  /** 32-bit integers. Absent if there were more than the `keyQuota`. */
  readonly keyHashes?: Uint8Array;
}
