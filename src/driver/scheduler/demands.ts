import { WHOLE } from '../../protocol/need.js';
import type { CallSite } from '../closure/call-site.js';
import { both, type Demand, demandsOfInputs, demandsOfParents } from '../plan/optimizer/flow.js';
import { functionsInterfere } from '../plan/optimizer/interference.js';
import { demandToMake, type LineageDemands, lineageDemands, type Storage } from '../plan/optimizer/lineage-demands.js';
import { blamedOn } from '../plan/optimizer/needs.js';
import { outlineOfWrap } from '../plan/optimizer/outline.js';
import { isTrivial, traitsOf } from '../plan/optimizer/traits.js';
import type { RddNode, ShuffleDependency, Wrap } from '../plan/rdd-node.js';
import { collectorOf } from './checkpoint/kept-stages.js';
import type { PartitionRead, ShuffleRead } from './placement.js';
import { liveParentsOf, stateOf } from './rdd-state.js';
import type { Services } from './services.js';

// Where the scheduler meets the optimizer, which does not know what is cached or saved.

export function storageOf(node: RddNode): Storage {
  const { blocks, checkpoint, keptFor } = stateOf(node);
  return checkpoint || collectorOf(keptFor) ? 'checkpoint' : blocks && 'cache';
}

/** What a whole job will ask of each shuffle, so that one that two stages read is made once. No answer depends on it. */
export class Foresight {
  #demands: LineageDemands | undefined;
  readonly #root: RddNode;
  readonly #demand: Demand;

  constructor(root: RddNode, demand: Demand) {
    this.#root = root;
    this.#demand = demand;
  }

  of(dependency: ShuffleDependency): Demand | undefined {
    this.#demands ??= lineageDemands(this.#root, this.#demand, storageOf, liveParentsOf);
    return this.#demands.ofShuffles.get(dependency);
  }
}

/** What a task set asks of its RDD. */
export interface StageDemand {
  readonly demand: Demand;
  readonly foresight: Foresight;
}

/**
 * `wrap` is what the stage's tasks do with their rows. A stage that `precedes` others cannot know what those will need.
 * Gives nothing if the stage, and all that it waits for, is to run as it is written.
 */
export function askedBy(
  node: RddNode,
  site: CallSite,
  { settings }: Services,
  wrap?: Wrap,
  precedes = false,
): StageDemand | undefined {
  if (!settings.optimize || isTrivial(node)) return undefined;
  const outline = wrap && outlineOfWrap(wrap);
  if (functionsInterfere(node, outline)) return undefined;
  const all = { need: blamedOn(site, WHOLE), isExact: false };
  const demand = outline ? demandsOfInputs(outline, all, traitsOf(node).isData, site)[0] : all;
  return { demand, foresight: new Foresight(node, precedes ? all : demand) };
}

/** What one task asks of each partition and shuffle that it reads. */
export class TaskDemands {
  readonly #asked = new Map<PartitionRead | ShuffleRead, Demand>();

  /** In `reads`, inputs come before their users. */
  constructor(reads: readonly PartitionRead[], ofLast: Demand) {
    this.#asked.set(reads[reads.length - 1], ofLast);
    for (const read of reads.toReversed()) {
      const { node, source } = read;
      if (source.from !== 'inputs' || source.inputs.length === 0) continue;
      const demands = demandsOfParents(node, source.inputs.length, this.made(read));
      for (const [at, input] of source.inputs.entries())
        this.#asked.set(input, both(this.#asked.get(input), demands[at]));
    }
  }

  /** By its users. */
  asked(read: PartitionRead | ShuffleRead): Demand {
    return this.#asked.get(read) as Demand;
  }

  /** Of its operator. */
  made(read: PartitionRead): Demand {
    return demandToMake(read.node, read.keeping ? 'checkpoint' : read.keep && 'cache', this.asked(read));
  }
}
