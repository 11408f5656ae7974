import type { Join, Piece } from '../../protocol/files.js';
import type { ObjectStore } from '../../storage/object-store.js';
import { loadCompressor } from '../compressions/registry.js';
import { writerOf } from '../registry.js';
import type { FormatEnvironment } from '../task-environment.js';
import { FileSink } from './file-sink.js';
import type { ByteSink } from './row-encoder.js';
import { Spool } from './spool.js';

/** Writes the pieces' rows as one file. Any attempt writes the same bytes. */
export async function join({ format, pieces, columns, to }: Join, env: Omit<FormatEnvironment, 'classes'>) {
  const writer = writerOf(format.kind);
  const table = await writer.table?.(format);
  const spool = new Spool(env.tempDir);
  // Files of lines are joined as they are stored, compressed or not.
  const isVerbatim = !table && !writer.join && pieces.length > 0;
  const compress = isVerbatim ? undefined : await loadCompressor(format.compression);
  const sink = new FileSink(to, columns, env.store, spool, { compress, deferred: false });
  const steps = table?.conform(pieces, columns, () => sink, env) ?? (writer.join ?? endToEnd)(pieces, sink, env.store);
  try {
    for await (const _ of steps) await sink.backlog;
    return await sink.commit();
  } catch (error) {
    await sink.abort();
    throw error;
  } finally {
    spool.close();
  }
}

async function* endToEnd(pieces: readonly Piece[], sink: ByteSink, store: ObjectStore): AsyncIterable<void> {
  for (const { uri } of pieces) for await (const chunk of store.stream(uri)) yield sink.write(chunk);
}
