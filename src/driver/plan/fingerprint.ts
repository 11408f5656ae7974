import { contentHash } from '../../protocol/asset.js';
import { timeZone } from '../time-zone.js';
import { type Fingerprints, lineageOf, type Planning, type RddNode } from './rdd-node.js';

export const hashOf = (value: unknown): string => contentHash(JSON.stringify(value));

/** What a function's result can depend on without naming it. */
export const ambientSettings = (): Record<string, string> => ({
  'the time zone': timeZone() ?? '',
  'the locale': new Intl.Collator().resolvedOptions().locale,
});

/** A step such as `map` is nothing but its function, so it has no place in a loose fingerprint. */
export const isOnlyCode = ({ logical, code }: RddNode): boolean => logical.sees === 'row' && code !== undefined;

async function identify(node: RddNode, planning: Planning): Promise<Fingerprints> {
  const { logical, code, version } = node;
  const text = JSON.stringify([logical.type, await logical.identity(planning), version]);
  return { strict: contentHash(text), loose: contentHash(code ? text.replaceAll(code.fingerprint(), '') : text) };
}

/**
 * Equal in two runs only if every operator, function, captured value and input file of the lineage is, and the ambient
 * settings. On the way it gives each node its own `identity`.
 */
export async function fingerprintOf(root: RddNode, planningFor: (node: RddNode) => Planning): Promise<Fingerprints> {
  const known = new Map<RddNode, Fingerprints>();
  for (const node of lineageOf(root)) {
    if (node.frozenFingerprint) {
      known.set(node, node.frozenFingerprint);
      continue;
    }
    node.identity = await identify(node, planningFor(node));
    const parents = node.parents.map((parent) => known.get(parent) as Fingerprints);
    const loose = isOnlyCode(node)
      ? parents[0].loose
      : hashOf([node.identity.loose, parents.map(({ loose }) => loose)]);
    known.set(node, {
      strict: hashOf([node.identity.strict, parents.map(({ strict }) => strict)]),
      loose: node.version === undefined ? loose : hashOf([loose, node.version]),
    });
  }
  const { strict, loose } = known.get(root) as Fingerprints;
  const ambient = ambientSettings();
  return { strict: hashOf([strict, ambient]), loose: hashOf([loose, ambient]) };
}
