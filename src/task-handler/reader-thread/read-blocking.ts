import type { FormatEnvironment } from '../../formats/task-environment.js';
import type { PlanNode } from '../../protocol/plan.js';
import type { TaskWarning } from '../../protocol/task.js';
import { isS3Uri } from '../../storage/object-store.js';
import { readFiles, readShuffle, readStored } from '../operators/sources.js';
import type { Chunk } from '../pipeline/chunk.js';
import { into, type Sink } from '../pipeline/fragment.js';
import { RowSpool } from '../spill/row-spool.js';
import type { TaskScope } from '../task-scope.js';
import type { StoreSource } from './messages.js';

/** Up to here, holding the input is quicker than a thread. */
const MAX_HELD_BYTES = 4 * 1024 * 1024;
const TOO_LARGE = new Error('Too large to hold.');

export const isStoreSource = (node: PlanNode): node is StoreSource =>
  node.kind === 'files' || node.kind === 'shuffle' || node.kind === 'stored';

/** A source's chunks, for code that cannot wait. A small source is read now, and a large one by the reader thread. */
export async function readBlocking(source: StoreSource, task: TaskScope): Promise<Iterable<Chunk>> {
  const { readerThread: thread, workspace, formats } = task;
  const { uris, bytes } = extentOf(source);
  const limit = Math.min(MAX_HELD_BYTES, workspace.bufferBytes, workspace.freeBufferBytes / 2);
  if (!thread.readsS3 && uris.some(isS3Uri)) return (await hold(source, Number.POSITIVE_INFINITY, task)) ?? [];
  // Files count as small at first: only their reader knows how far they unpack, and if it needs the program's classes.
  const held = bytes <= limit && (await hold(source, source.kind === 'files' ? limit : Number.POSITIVE_INFINITY, task));
  if (held) return held;
  const chunks = await thread.open(
    { source, memoryMb: formats.memoryMb, bufferBytes: workspace.bufferBytes },
    formats.warn,
  );
  let isStarted = false;
  task.onEnd(() => {
    // Only at its end is a block known to be the right one.
    if (isStarted && source.kind === 'stored') for (const _ of chunks);
    chunks.return(undefined);
  });
  const next = (): IteratorResult<Chunk> => {
    isStarted = true;
    return chunks.next();
  };
  return { [Symbol.iterator]: () => ({ next }) };
}

function extentOf(source: StoreSource): { uris: string[]; bytes: number } {
  if (source.kind === 'stored') return { uris: [source.block.uri], bytes: source.block.bytes };
  if (source.kind === 'files')
    return { uris: source.split.slices.map(({ file }) => file.stagedAt ?? file.path), bytes: 0 };
  const { sources, ranges } = source.segments;
  const bytes = ranges.reduce((sum, position, index) => sum + (index % 2 ? position : -position), 0);
  return { uris: sources.filter((each) => typeof each === 'string'), bytes };
}

/** Nothing if the rows pass `limit`, and the reader thread can read them again. */
async function hold(source: StoreSource, limit: number, task: TaskScope): Promise<Iterable<Chunk> | undefined> {
  const spool = new RowSpool(task.workspace);
  const warnings: TaskWarning[] = [];
  let usesClasses = false;
  const formats: FormatEnvironment = {
    ...task.formats,
    warn: (warning) => warnings.push(warning),
    get classes() {
      usesClasses = true;
      return task.formats.classes;
    },
  };
  const sink: Sink = {
    fragment: () => spool.fragment(),
    drain() {
      if (spool.bytes > limit && !usesClasses) throw TOO_LARGE;
      return spool.drain();
    },
  };
  try {
    if (source.kind === 'files') await readFiles(source, into(sink), { ...task, formats });
    else if (source.kind === 'shuffle') await readShuffle(source, into(sink), task);
    else await readStored(source, into(sink), task);
  } catch (error) {
    if (error !== TOO_LARGE) throw error;
    spool.clear();
    return undefined;
  }
  for (const warning of warnings) task.formats.warn(warning);
  return spool.seal().empty();
}
