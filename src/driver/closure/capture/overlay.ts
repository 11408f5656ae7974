import { FIRST_VALUE, type NodeOf, type ShippedNode } from '../../../protocol/shipped-graph.js';
import { isStandardGlobal } from '../builtins.js';
import type { Usage } from '../text/usage.js';
import type { Capture } from './capture.js';
import type { Visit } from './refusal.js';

/** A container has its own credentials and region, and the driver's must not reach a bucket. */
export const isOfAws = (name: string): boolean => /^AWS_/i.test(name);

/** Which of the members that a function reads from `process`, `process.env` or the global object are the driver's. */
export function overlaidKeys(owner: unknown, usage: Usage): string[] {
  return [...usage.members].flatMap(([key, member]) => {
    if (owner === process.env) return Object.hasOwn(process.env, key) && !isOfAws(key) ? key : [];
    if (owner === process) return key === 'env' || key === 'argv' ? key : [];
    if (owner !== globalThis) return [];
    if (key === 'process') return overlaidKeys(process, member).length > 0 ? key : [];
    return Object.hasOwn(globalThis, key) && !isStandardGlobal(key) ? key : [];
  });
}

export function overlayNode(capture: Capture, visit: Visit): ShippedNode {
  const { value: owner, usage } = visit;
  const path = owner === globalThis ? [] : owner === process ? ['process'] : ['process', 'env'];
  const own: ShippedNode = ['builtin', { module: null, path }];
  const keys = overlaidKeys(owner, usage);
  const computed = owner === process.env && usage.whole;
  if (keys.length === 0 && !computed) return own;
  const values = keys.map((key) =>
    capture.graphValue(Reflect.get(owner as object, key), visit, key, usage.members.get(key)),
  );
  const node: NodeOf<'overlay'> = ['overlay', { keys }, capture.add(own), ...values];
  if (computed) capture.openEnvironments.push(node);
  return node;
}

/** The ways to write a name: whole, or as a start and an end that meet at an underscore. */
function spellingsOf(name: string): string[][] {
  const cuts = [...name.matchAll(/(?<=.)_(?=.)/g)].map(({ index }) => [name.slice(0, index), name.slice(index + 1)]);
  return [
    [name],
    ...cuts.flatMap(([start, end]) => [
      [`${start}_`, end],
      [start, `_${end}`],
      [start, end],
    ]),
  ];
}

/** Those of `names` whose pieces stand as words in shipped code, or as captured strings. */
function mentioned(names: ReadonlySet<string>, nodes: readonly ShippedNode[]): string[] {
  const pieces = new Set<unknown>([...names].flatMap(spellingsOf).flat());
  const found = new Set<unknown>();
  for (const node of nodes) {
    const words = node[0] === 'function' || node[0] === 'class' ? (node[1].body.match(/\w{2,}/g) ?? []) : [];
    for (const word of [...words, ...node.slice(FIRST_VALUE)]) if (pieces.has(word)) found.add(word);
  }
  return [...names]
    .filter((name) => spellingsOf(name).some((spelling) => spelling.every((piece) => found.has(piece))))
    .sort();
}

/**
 * For code such as `setting('HOST')`, which reads `process.env[name]`: the variables that the serialized closure mentions
 * travel. The others are listed, so that a task does not take one that stayed behind for one that is not set.
 */
export function closeEnvironments({ openEnvironments, nodes }: Capture): void {
  if (openEnvironments.length === 0) return;
  const names = new Set(Object.keys(process.env).filter((name) => !isOfAws(name)));
  const sent = mentioned(names, nodes);
  for (const node of openEnvironments) {
    const added = sent.filter((name) => !node[1].keys.includes(name));
    node[1] = { keys: [...node[1].keys, ...added], withheld: [...names] };
    node.push(...added.map((name) => process.env[name] as string));
  }
}
