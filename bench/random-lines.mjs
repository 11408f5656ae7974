// Seeded random numbers, and files of lines made from them.
import { closeSync, openSync, writeSync } from 'node:fs';

let state = 20261218;
export function random() {
  state = (state + 0x6d2b79f5) | 0;
  let t = Math.imul(state ^ (state >>> 15), state | 1);
  t ^= t + Math.imul(t ^ (t >>> 7), t | 61);
  return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
}
export const below = (n) => Math.floor(random() * n);
export const skewed = (n) => Math.floor((n + 1) ** random()) - 1;
export const many = (n, make) => Array.from({ length: n }, make);

export function writeLines(path, lines, makeLine) {
  const file = openSync(path, 'w');
  const total = Math.round(lines);
  for (let done = 0; done < total; done += 10_000) {
    writeSync(file, `${many(Math.min(10_000, total - done), (_, i) => makeLine(done + i)).join('\n')}\n`);
  }
  closeSync(file);
}
