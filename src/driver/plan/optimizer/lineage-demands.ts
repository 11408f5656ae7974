import { lineageOf, type RddNode, type ShuffleDependency } from '../rdd-node.js';
import { both, type Demand, demandsOfParents } from './flow.js';
import { because } from './needs.js';
import { demandOfMapStage, needOfShuffle } from './shuffles.js';

/** How an RDD is stored, if it is. */
export type Storage = 'cache' | 'checkpoint' | undefined;

/** What is made of an RDD, given what is asked of it. Stored rows are whole, because any later job may read them. */
export function demandToMake({ site }: RddNode, storage: Storage, asked: Demand): Demand {
  if (!storage) return asked;
  const need = because({
    what: `it is kept in the ${storage} of the ${site.operator}`,
    locate: () => site.location,
    isPlaced: true,
  });
  return { need, isExact: asked.isExact || storage === 'checkpoint' };
}

/** What one job asks of all its lineage, were none of it computed yet. */
export interface LineageDemands {
  /** Parents come after their children. */
  readonly ofRdds: ReadonlyMap<RddNode, Demand>;
  readonly ofShuffles: ReadonlyMap<ShuffleDependency, Demand>;
}

export function lineageDemands(
  root: RddNode,
  demand: Demand,
  storageOf: (node: RddNode) => Storage,
  parentsOf: (node: RddNode) => readonly RddNode[],
): LineageDemands {
  const ofRdds = new Map([[root, demand]]);
  const ofShuffles = new Map<ShuffleDependency, Demand>();
  const plannedParents = (node: RddNode): readonly RddNode[] => (node.physical ? parentsOf(node) : []);
  for (const node of lineageOf(root, plannedParents).reverse()) {
    const parents = plannedParents(node);
    if (parents.length === 0) continue;
    const made = demandToMake(node, storageOf(node), ofRdds.get(node) as Demand);
    for (const [index, asked] of demandsOfParents(node, parents.length, made).entries()) {
      const shuffle = node.physical?.shuffles?.[index];
      if (shuffle) ofShuffles.set(shuffle, asked);
      const held = shuffle && { need: needOfShuffle(node, shuffle, asked), isExact: asked.isExact };
      ofRdds.set(
        parents[index],
        both(ofRdds.get(parents[index]), held ? demandOfMapStage(node, shuffle, held) : asked),
      );
    }
  }
  return { ofRdds, ofShuffles };
}
