import { basename } from 'node:path';
import type { RddInfo } from '../insight/events.js';
import type { RddNode } from '../plan/rdd-node.js';
import { describeLevel } from '../plan/storage-level.js';
import { liveLineageOf, liveParentsOf, stateOf } from './rdd-state.js';

function isShuffled(node: RddNode, parent: number): boolean {
  return node.physical ? node.physical.shuffles?.[parent] !== undefined : node.logical.wide === true;
}

/** Holds no node, so whoever keeps it keeps no cached data alive. */
export function lineageInfo(root: RddNode): RddInfo[] {
  return liveLineageOf(root).map((node): RddInfo => {
    const { blocks, checkpoint } = stateOf(node);
    return withLocation(node.site, {
      id: node.id,
      type: node.logical.type,
      name: node.name,
      ...(node.isInternal && { internal: true }),
      operator: node.site.operator,
      partitions: node.partitioning?.partitions,
      parents: liveParentsOf(node).map(({ id }, index) => ({ id, shuffle: isShuffled(node, index) })),
      storageLevel: blocks?.level.name ?? 'NONE',
      checkpoint: checkpoint && (checkpoint.committed?.resumed ? 'resumed' : checkpoint.committed ? 'saved' : 'marked'),
    });
  });
}

/** Finding a location reads source maps, so it waits until someone asks. */
export function withLocation<T extends object>(site: RddNode['site'], fields: T): T & { readonly location: string } {
  return {
    ...fields,
    get location() {
      return site.location;
    },
  };
}

function sparkSize(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  let unit = 0;
  while (unit < units.length - 1 && bytes >= 2 * 1024 ** (unit + 1)) unit++;
  return `${(bytes / 1024 ** unit).toFixed(1)} ${units[unit]}`;
}

function title(name: string | undefined, type: string, id: number, site: RddNode['site']): string {
  return `${name === undefined ? '' : `${name} `}${type}[${id}] at ${site.operator} at ${basename(site.location)}`;
}

export const titleOf = (node: RddNode): string => title(node.name, node.logical.type, node.id, node.site);

/** A lineage full of diamonds has exponentially many paths; past this, an RDD's ancestors are shown only once. */
const MAX_REPEATING_LINES = 2000;

/** Laid out as Spark's `toDebugString`. */
export function debugString(root: RddNode): string {
  const rootLevel = stateOf(root).blocks?.level;
  const level = `[${rootLevel ? describeLevel(rootLevel) : ''}]`;
  const lines: string[] = [];
  const shown = new Set<RddNode>();
  const stack = [{ node: root, prefix: '', startsStage: true, isLast: true }];
  for (let entry = stack.pop(); entry; entry = stack.pop()) {
    const { node, startsStage, isLast } = entry;
    let [first, prefix] = [entry.prefix, entry.prefix];
    if (startsStage) {
      const count = `(${node.partitioning?.partitions ?? '?'})`;
      const left = (count.length - 1) >> 1;
      const bar = `${' '.repeat(left)}|${' '.repeat(count.length - left)}`;
      const indent = prefix.replace(/\|\s+$/, '');
      first = node === root ? `${count} ` : `${indent}+-${count} `;
      prefix = node === root ? bar : `${indent}${isLast ? '  ' : '| '}${bar}`;
    }
    lines.push(`${first}${titleOf(node)} ${level}`);
    const { blocks, checkpoint } = stateOf(node);
    const cached = blocks?.totals();
    if (cached?.partitions) {
      const sizes = `MemorySize: ${sparkSize(cached.memoryBytes)}; DiskSize: ${sparkSize(cached.diskBytes)}`;
      lines.push(`${prefix}${node === root ? ' ' : ''}    CachedPartitions: ${cached.partitions}; ${sizes}`);
    }
    const saved = checkpoint?.committed?.shownAs;
    if (saved) {
      const type = checkpoint.durable ? 'ReliableCheckpointRDD' : 'LocalCheckpointRDD';
      lines.push(`${prefix}${title(undefined, type, saved.id, saved.site)} ${level}`);
    }
    if (shown.has(node) && lines.length > MAX_REPEATING_LINES) continue;
    shown.add(node);
    const parents = liveParentsOf(node);
    for (let index = parents.length - 1; index >= 0; index--) {
      stack.push({
        node: parents[index],
        prefix,
        startsStage: isShuffled(node, index),
        isLast: index === parents.length - 1,
      });
    }
  }
  return lines.join('\n');
}
