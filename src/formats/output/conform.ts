import type { FileProbe } from '../../protocol/files.js';
import { loadCompressor } from '../compressions/registry.js';
import { writerOf } from '../registry.js';
import type { FormatEnvironment } from '../task-environment.js';
import { FileSink } from './file-sink.js';
import { Spool } from './spool.js';

/** Writes the pieces' rows as one file that has the whole save's columns. Any attempt writes the same bytes. */
export async function conform(
  { format, pieces, columns, to }: FileProbe & { kind: 'conform' },
  env: Omit<FormatEnvironment, 'classes'>,
): Promise<void> {
  const table = await writerOf(format.kind).table?.(format);
  if (!table) throw new TypeError(`The ${format.kind} format has no columns.`);
  const spool = new Spool(env.tempDir);
  const compress = await loadCompressor(format.compression);
  const sink = new FileSink(to, columns, env.store, spool, { compress, deferred: false });
  try {
    for await (const _ of table.conform(pieces, columns, () => sink, env)) await sink.backlog;
    await sink.commit();
  } catch (error) {
    await sink.abort();
    throw error;
  } finally {
    spool.close();
  }
}
