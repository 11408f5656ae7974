import { contentHash } from '../../protocol/asset.js';
import { timeZone } from '../time-zone.js';
import { lineageOf, type Planning, type RddNode } from './rdd-node.js';

/** Equal in two runs only if every operator, function, captured value and input file of the lineage is, and the time zone. */
export async function fingerprintOf(root: RddNode, planningFor: (node: RddNode) => Planning): Promise<string> {
  const known = new Map<RddNode, string>();
  for (const node of lineageOf(root)) {
    if (node.frozenFingerprint) {
      known.set(node, node.frozenFingerprint);
      continue;
    }
    const own = await node.logical.identity(planningFor(node));
    const parents = node.parents.map((parent) => known.get(parent));
    known.set(node, contentHash(JSON.stringify([node.logical.type, own, node.version, parents])));
  }
  return contentHash(`${known.get(root)} ${timeZone()}`);
}
