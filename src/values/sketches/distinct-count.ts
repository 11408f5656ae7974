import { seededHash } from '../key-hash.js';
import type { Sketch } from './sketch.js';

// HyperLogLog. A value's hash has 53 bits: the first choose a register, and the leading zeros of the rest are its rank.

const MAX_REGISTER_BITS = 24;
const RANK_BITS = 29;
const RANKS = 2 ** RANK_BITS;
const [hashForRegister, hashForRank] = [seededHash(0x3c6ef372), seededHash(0x1b873593)];

/** The hashes themselves while they are few, which also makes a small count exact, and then the registers. */
type State = Set<number> | Uint8Array;

export function distinctCount(bits: number): Sketch<State> {
  const maxHashes = Math.max(16, 2 ** bits / 8);
  const addHash = (state: State, hash: number): State => {
    if (state instanceof Set)
      return state.add(hash).size > maxHashes ? addAll(new Uint8Array(2 ** bits), state) : state;
    const high = Math.floor(hash / RANKS);
    const register = high >>> (MAX_REGISTER_BITS - bits);
    state[register] = Math.max(state[register], Math.clz32(hash - high * RANKS) - (32 - RANK_BITS) + 1);
    return state;
  };
  const addAll = (state: State, hashes: Set<number>): State => [...hashes].reduce(addHash, state);
  return {
    empty: () => new Set(),
    add(state, value) {
      const high = hashForRegister(value) >>> (32 - MAX_REGISTER_BITS);
      return addHash(state, high * RANKS + (hashForRank(value) >>> (32 - RANK_BITS)));
    },
    merge(state, later) {
      if (later instanceof Set) return addAll(state, later);
      if (state instanceof Set) return addAll(later, state);
      return state.map((rank, register) => Math.max(rank, later[register]));
    },
    read: (state) => (state instanceof Set ? state.size : Math.round(estimate(state))),
  };
}

/** Ertl's estimator, which needs no table of corrections for small counts. */
function estimate(registers: Uint8Array): number {
  const size = registers.length;
  let [empty, sum] = [0, 0];
  for (const rank of registers) {
    if (rank === 0) empty++;
    else sum += 2 ** -rank;
  }
  let sigma = empty / size;
  for (let power = sigma ** 2, weight = 1; power > Number.EPSILON ** 2; power **= 2, weight *= 2)
    sigma += power * weight;
  const alpha = 1 / (2 * Math.LN2 * (1 + 1.079 / size));
  return (alpha * size ** 2) / (size * sigma + sum);
}
