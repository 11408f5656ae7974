import type { SerializedClosure } from '../../closure/shipper.js';
import { lineageOf, type RddNode } from '../rdd-node.js';
import { sharingsOf } from './functions/summary.js';
import { type Outline, outlineOf } from './outline.js';
import { takesData } from './traits.js';

/**
 * The functions of one task share the objects that they captured, but each is read by itself. So nothing that was found
 * holds if one of them may change an object that another was taken to find as it was.
 */
export function functionsInterfere(root: RddNode, action?: Outline): boolean {
  const closures = new Map<SerializedClosure, boolean>(action?.closures.map((closure) => [closure, false]));
  for (const node of lineageOf(root)) {
    const { physical, parents, partitioner } = node;
    if (!physical || parents.length === 0) continue;
    for (const closure of outlineOf(physical, parents.length).closures) closures.set(closure, takesData(node));
    if (partitioner?.kind === 'custom' && partitioner.code) closures.set(partitioner.code, false);
  }
  const sharings = [...closures].flatMap(([closure, rowsAreData]) =>
    sharingsOf(closure, rowsAreData).map((sharing, index) => ({ fn: `${closure.hash} ${index}`, ...sharing })),
  );
  if (sharings.every(({ onlyReads }) => onlyReads)) return false;
  const exposers = new Map<number | 'any', Set<string>>();
  for (const { fn, exposed } of sharings) {
    for (const id of exposed) exposers.set(id, (exposers.get(id) ?? new Set<string>()).add(fn));
  }
  return sharings.some(({ fn, trusted }) =>
    trusted.some((id) => exposers.has('any') || [...(exposers.get(id) ?? [])].some((other) => other !== fn)),
  );
}
