import type { FileProbe, InputSplit } from '../protocol/files.js';
import { readAhead } from './read-ahead.js';
import { readerOf } from './registry.js';
import type { FormatEnvironment } from './task-environment.js';

/** Small files cost a round trip each, so that many are opened at once. */
const FILES_AHEAD = 16;

/** The rows of one partition, in batches. */
export async function* readSplit(split: InputSplit, env: FormatEnvironment): AsyncIterable<unknown[]> {
  const reader = readerOf(split.format.kind);
  const ahead = reader.filesAhead?.(split.slices) ?? FILES_AHEAD;
  for await (const [, batches] of readAhead(split.slices, ahead, await reader.read(split, env))) yield* batches;
}

export async function runProbe(probe: FileProbe, env: Omit<FormatEnvironment, 'classes'>): Promise<unknown> {
  if (probe.kind === 'join') return (await import('./output/join.js')).join(probe, env);
  return readerOf(probe.format.kind).scan?.(probe.slice, probe.format, env);
}
