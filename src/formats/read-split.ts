import { concurrently } from '../concurrently.js';
import { InputError } from '../errors.js';
import type { FileProbe, FileSlice, InputSplit, Scanned, Settings } from '../protocol/files.js';
import { readAhead } from './read-ahead.js';
import { readerOf } from './registry.js';
import type { FormatEnvironment } from './task-environment.js';

/** Small files cost a round trip each, so that many are opened at once. */
const FILES_AHEAD = 16;
/** Fewer, since each is being read and not just opened. */
const VERIFIED_AT_ONCE = 2;

/** The rows of one partition, in batches. */
export async function* readSplit(split: InputSplit, env: FormatEnvironment): AsyncIterable<unknown[]> {
  const reader = readerOf(split.format.kind);
  const ahead = reader.filesAhead?.(split.slices) ?? FILES_AHEAD;
  for await (const [{ file }, batches] of readAhead(split.slices, ahead, await reader.read(split, env))) {
    if (!split.withPath) yield* batches;
    else for await (const rows of batches) yield rows.map((row) => [file.path, row]);
  }
}

export async function runProbe(probe: FileProbe, env: Omit<FormatEnvironment, 'classes'>): Promise<unknown> {
  if (probe.kind === 'join') return (await import('./output/join.js')).join(probe, env);
  const { kind, format, slices } = probe;
  if (kind === 'verify') return concurrently(slices, (slice) => scanned(verify(slice, format, env)), VERIFIED_AT_ONCE);
  return concurrently(slices, (slice) => scanned(readerOf(format.kind).scan?.(slice, format, env)));
}

async function scanned(finding: Promise<unknown> | undefined): Promise<Scanned> {
  try {
    return { found: await finding };
  } catch (error) {
    if (error instanceof InputError) return { fault: error.message };
    throw error;
  }
}

async function verify(slice: FileSlice, format: Settings, env: Omit<FormatEnvironment, 'classes'>): Promise<void> {
  // The tasks that read the rows give the warnings, and know the classes.
  const classes = { idOf: () => '', prototypeOf: () => Object.prototype };
  for await (const _ of readSplit({ format, slices: [slice] }, { ...env, classes, warn: () => {} }));
}
