import { UsageError } from '../../errors.js';
import { kindOf } from '../value-kinds.js';
import type { Sketch } from './sketch.js';

// Two summaries, since each fails alone. Samples bound the error in rank, which says little of a long tail's values.
// Logarithmic bins bound the error in value, which says little of numbers as close together as timestamps are. An
// answer from the samples is moved into the bin that holds the true one, and so keeps both bounds. Nothing is random,
// so a retry gives the same bytes.

/** Each level adds at most 1/2048 of the count to the error in rank: under 1% with the 20 levels of 2^31 numbers. */
const LEVEL_SIZE = 2048;
const BINS_PER_E = 1 / Math.log(1.01);
/** Puts even the smallest positive number's bin above zero's. */
const BIN_OFFSET = Math.ceil(1 - Math.log(Number.MIN_VALUE) * BINS_PER_E);

type Bin = [count: number, min: number, max: number];

interface State {
  /** A number on level `h` stands for 2^h. */
  readonly levels: number[][];
  /** Of every number that has left level 0. */
  bins: Map<number, Bin> | null;
  halvings: number;
}

const binOf = (value: number): number =>
  value === 0 ? 0 : Math.sign(value) * (Math.ceil(Math.log(Math.abs(value)) * BINS_PER_E) + BIN_OFFSET);

function addToBin(state: State, key: number, count: number, min: number, max: number): void {
  state.bins ??= new Map();
  const bin = state.bins.get(key);
  if (!bin) return void state.bins.set(key, [count, min, max]);
  bin[0] += count;
  bin[1] = Math.min(bin[1], min);
  bin[2] = Math.max(bin[2], max);
}

function addToBins(state: State, values: Iterable<number>): void {
  for (const value of values) addToBin(state, binOf(value), 1, value, value);
}

/** Every other number of a full level goes up to the next. */
function halveFullLevels(state: State): State {
  const { levels } = state;
  for (let height = 0; height < levels.length; height++) {
    if (levels[height].length < LEVEL_SIZE) continue;
    const sorted = new Float64Array(levels[height].splice(levels[height].length % 2)).sort();
    if (height === 0) addToBins(state, sorted);
    levels[height + 1] ??= [];
    for (let i = state.halvings++ % 2; i < sorted.length; i += 2) levels[height + 1].push(sorted[i]);
  }
  return state;
}

/** The item that holds the number of this rank, from 1, and how many numbers come before that item. */
function atRank<Item extends readonly number[]>(items: readonly Item[], rank: number): [item: Item, before: number] {
  let [index, before] = [0, 0];
  while (before + items[index][0] < rank) before += items[index++][0];
  return [items[index], before];
}

function read(state: State, shares: readonly number[]): number[] {
  addToBins(state, state.levels[0]);
  if (!state.bins) return [];
  const bins = [...state.bins.values()].sort((a, b) => a[1] - b[1]);
  const samples = state.levels.flatMap((level, height) => level.map((value) => [2 ** height, value]));
  samples.sort((a, b) => a[1] - b[1]);
  const count = bins.reduce((sum, [size]) => sum + size, 0);
  return shares.map((share) => {
    // In floating point, 0.07 * 100 is a little over 7.
    const rank = Math.max(1, Math.ceil(share * count * (1 - 2 * Number.EPSILON)));
    const [[size, min, max], before] = atRank(bins, rank);
    if (rank === before + 1) return min;
    if (rank === before + size) return max;
    const [[, sampled]] = atRank(samples, rank);
    return Math.min(Math.max(sampled, min), max);
  });
}

export function quantiles(shares: readonly number[]): Sketch<State> {
  return {
    empty: () => ({ levels: [[]], bins: null, halvings: 0 }),
    add(state, value) {
      if (value === null || value === undefined || Number.isNaN(value)) return state;
      if (typeof value !== 'number')
        throw new UsageError(`Quantiles need numbers, but met ${kindOf(value)}. Convert it first, as with Number().`);
      return state.levels[0].push(value) < LEVEL_SIZE ? state : halveFullLevels(state);
    },
    merge(state, later) {
      for (const [height, level] of later.levels.entries())
        state.levels[height] = state.levels[height]?.concat(level) ?? level;
      for (const [key, bin] of later.bins ?? []) addToBin(state, key, ...bin);
      return halveFullLevels(state);
    },
    read: (state) => read(state, shares),
  };
}
