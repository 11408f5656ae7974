import { samePartitioner } from '../partitioner.js';
import type { Input, LogicalOperator, PhysicalOperator, RddNode } from '../rdd-node.js';
import { concatenated, sliceStart } from './sources.js';

// Operators that need no shuffle, but whose partitions do not line up with their parents'.

/** Numbers the partitions of some RDDs, none of them empty, as one list. */
export function endToEnd(nodes: readonly RddNode[]): { partitions: number; find(partition: number): Input } {
  const starts = [0];
  for (const [index, node] of nodes.entries()) starts.push(starts[index] + node.partitions);
  function find(partition: number): Input {
    let [low, high] = [0, nodes.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >>> 1;
      if (starts[middle] <= partition) low = middle;
      else high = middle - 1;
    }
    return { node: nodes[low], partition: partition - starts[low] };
  }
  return { partitions: starts[nodes.length], find };
}

/** As in Spark, parents that share a partitioner are merged partition by partition, and keep it. */
export const UNION: LogicalOperator = {
  type: 'UnionRDD',
  sees: 'row',
  identity: () => null,
  physical(all) {
    const parents = all.filter((parent) => parent.partitions > 0);
    const partitioner = parents[0]?.partitioner;
    if (partitioner && parents.every((parent) => samePartitioner(parent.partitioner, partitioner))) {
      const inputs: PhysicalOperator['inputs'] = (partition) => parents.map((node) => ({ node, partition }));
      return { partitions: partitioner.partitions, partitioner, inputs, plan: concatenated };
    }
    const { partitions, find } = endToEnd(parents);
    return { partitions, appends: parents, inputs: (partition) => [find(partition)], plan: concatenated };
  },
};

export function coalesced(wanted: number): LogicalOperator {
  return {
    type: 'CoalescedRDD',
    sees: 'row',
    identity: () => wanted,
    physical([node]) {
      const partitions = Math.min(wanted, node.partitions);
      const inputs: PhysicalOperator['inputs'] = (partition) => {
        const [from, to] = [partition, partition + 1].map((index) => sliceStart(index, node.partitions, partitions));
        return Array.from({ length: to - from }, (_, i) => ({ node, partition: from + i }));
      };
      return { partitions, inputs, plan: concatenated };
    },
  };
}

export const CARTESIAN: LogicalOperator = {
  type: 'CartesianRDD',
  identity: () => null,
  physical: ([first, second]) => ({
    partitions: first.partitions * second.partitions,
    inputs: (partition) => [
      { node: first, partition: Math.floor(partition / second.partitions) },
      { node: second, partition: partition % second.partitions },
    ],
    plan: (plan, [left, right]) => plan.add({ kind: 'cartesian', left, right }),
  }),
};
