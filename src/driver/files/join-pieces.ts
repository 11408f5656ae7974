import { tmpdir } from 'node:os';
import { concurrently } from '../../concurrently.js';
import { runProbe } from '../../formats/read-split.js';
import type { Join, Piece } from '../../protocol/files.js';
import type { FileEnvironment } from './environment.js';

/** A file this small is made by the driver, since a task would cost more than the work. */
const SMALL_BYTES = 16 * 1024;

const isSmall = ({ pieces }: Join) => pieces.reduce((sum, { size }) => sum + size, 0) <= SMALL_BYTES;

/** Makes one file of the pieces of each. */
export async function joinPieces(joins: readonly Join[], env: FileEnvironment): Promise<Piece[]> {
  const here = { store: env.store, tempDir: tmpdir(), memoryMb: env.memoryMb, warn: () => {} };
  const [small, large] = [joins.filter(isSmall), joins.filter((join) => !isSmall(join))];
  const made = [
    ...(await concurrently(small, (join) => runProbe(join, here))),
    ...(large.length > 0 ? await env.runProbes(large) : []),
  ];
  const pieces = new Map([...small, ...large].map((join, index) => [join, made[index]]));
  return joins.map((join) => pieces.get(join) as Piece);
}
