import { tmpdir } from 'node:os';
import { concurrently } from '../../concurrently.js';
import type { Table } from '../../formats/format.js';
import { conform } from '../../formats/output/conform.js';
import type { Piece, Settings } from '../../protocol/files.js';
import type { FileEnvironment } from './environment.js';

/** A part this small is rewritten by the driver, since a task would cost more than the work. */
const SMALL_BYTES = 16 * 1024;

/**
 * Gives every part of a table the same columns, and the address of each. A task knows only its own rows, so the parts
 * that turn out to lack a column or a type are written again. Usually those are just the empty ones.
 */
export async function unifyColumns(
  parts: readonly (readonly Piece[])[],
  table: Table,
  format: Settings,
  staging: string,
  env: FileEnvironment,
): Promise<string[]> {
  const columns = table.mergeColumns(parts.flat());
  const signature = JSON.stringify(columns);
  const stale = [...parts.entries()]
    .filter(([, pieces]) => pieces.length !== 1 || JSON.stringify(pieces[0].columns ?? []) !== signature)
    .map(([index, pieces]) => ({
      index,
      isSmall: pieces.reduce((sum, { size }) => sum + size, 0) <= SMALL_BYTES,
      probe: { kind: 'conform' as const, format, pieces, columns, to: `${staging}/unified-${index}` },
    }));
  const here = { store: env.store, tempDir: tmpdir(), memoryMb: env.memoryMb, warn: () => {} };
  await concurrently(
    stale.filter(({ isSmall }) => isSmall),
    ({ probe }) => conform(probe, here),
  );
  const large = stale.filter(({ isSmall }) => !isSmall).map(({ probe }) => probe);
  if (large.length > 0) await env.runProbes(large);
  const rewritten = new Map(stale.map(({ index, probe }) => [index, probe.to]));
  return parts.map((pieces, index) => rewritten.get(index) ?? pieces[0].uri);
}
