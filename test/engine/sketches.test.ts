import { expect, test } from 'vitest';
import { seededRandom } from '../../src/values/random.js';
import { sketchOf } from '../../src/values/sketches/sketch-of.js';

function answerFor(spec, values, parts: number) {
  const { empty, add, merge, read } = sketchOf(spec);
  const size = Math.ceil(values.length / parts);
  const states = Array.from({ length: parts }, (_, i) => values.slice(i * size, (i + 1) * size).reduce(add, empty()));
  return read(states.reduce(merge));
}

const SHARES = [0, 0.001, 0.25, 0.5, 0.9, 0.99, 0.9999, 1];
const NUMBERS = {
  'a long tail': (random) => 1 / (1 - random()) ** 2,
  'both signs': (random) => (random() - 0.7) * 1e6,
  timestamps: (random) => 1.7e12 + Math.floor(random() * 1e7),
  ascending: (_, i) => i,
};

test.each(Object.keys(NUMBERS))('quantiles of %s are within 1% in value and in rank', (name) => {
  for (const seed of [1, 2, 3]) {
    const random = seededRandom(seed);
    const values = Array.from({ length: 10_000 * seed }, (_, i) => NUMBERS[name](random, i));
    const answers = answerFor({ of: 'quantiles', shares: SHARES }, values, seed ** 2);
    const sorted = new Float64Array(values).sort();
    for (const [i, share] of SHARES.entries()) {
      const rank = Math.max(0, Math.ceil(share * sorted.length) - 1);
      expect(sorted.includes(answers[i])).toBe(true);
      expect(Math.abs(answers[i] - sorted[rank])).toBeLessThanOrEqual(0.01 * Math.abs(sorted[rank]));
      expect(Math.abs(sorted.indexOf(answers[i]) - rank)).toBeLessThan(0.01 * sorted.length);
    }
  }
});

const VALUES = {
  integers: (n) => n,
  'short texts': (n) => n.toString(36),
  pairs: (n) => [n % 100, Math.floor(n / 100)],
};

test.each(Object.keys(VALUES))('counts of distinct %s have the stated deviation and no bias', (name) => {
  // The 512 registers that an error of 0.05 gets, from when they come into use until all are filled.
  const errors = Array.from({ length: 60 }, (_, seed) => {
    const count = Math.round(70 * 1.08 ** seed);
    const values = Array.from({ length: count }, (_, i) => VALUES[name](seed * 10_000 + i));
    return answerFor({ of: 'distinct', bits: 9 }, [...values, ...values.slice(0, 50)], 1 + (seed % 5)) / count - 1;
  });
  const mean = (numbers) => numbers.reduce((a, b) => a + b) / numbers.length;
  expect(Math.sqrt(mean(errors.map((error) => error ** 2)))).toBeLessThan(0.05);
  expect(Math.abs(mean(errors))).toBeLessThan(0.015);
});
