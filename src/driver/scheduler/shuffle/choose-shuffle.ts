import { NOTHING, WHOLE } from '../../../protocol/need.js';
import { both, type Demand, keyed } from '../../plan/optimizer/flow.js';
import { covers, union } from '../../plan/optimizer/needs.js';
import { needOfShuffle, sideToSieve } from '../../plan/optimizer/shuffles.js';
import type { RddNode, ShuffleDependency } from '../../plan/rdd-node.js';
import type { Foresight } from '../demands.js';
import { JoinSieve } from './join-sieve.js';
import { Shuffle, shuffleOf } from './shuffle.js';

/**
 * The output of a dependency that serves a demand: one that exists if possible, or else a new one. The first holds
 * what its job needs. If a later job needs more, the second holds whole rows, so there is never a third.
 */
export function chooseShuffle(
  reader: RddNode,
  dependency: ShuffleDependency,
  demand: Demand,
  foresight: Foresight,
): Shuffle {
  const plain = shuffleOf(dependency);
  if (demand.isExact || plain.isStarted) return plain;
  const { trimmed } = plain;
  const serving = trimmed.find(({ need }) => covers(need, union(keyed(NOTHING), demand.need)));
  if (serving) return serving;

  const foreseen = both(foresight.of(dependency), demand);
  if (foreseen.isExact) return plain;
  const need = trimmed.length > 0 ? WHOLE : needOfShuffle(reader, dependency, foreseen);
  const sieved = sideToSieve(reader);
  if (sieved === undefined && need.use === 'whole') return plain;
  const shuffle = new Shuffle(dependency, need);
  shuffle.validAt = plain.validAt;
  if (sieved !== undefined) {
    const small = reader.physical?.shuffles?.[1 - sieved] as ShuffleDependency;
    if (dependency !== small) shuffle.sievedBy = shuffleOf(small);
    else if (trimmed.length === 0) shuffle.keys = new JoinSieve(dependency.parent.partitions);
  }
  trimmed.push(shuffle);
  return shuffle;
}
