import { assetOf } from '../../../protocol/asset.js';
import type { ClassResolver } from '../../../protocol/class-resolver.js';
import { encodeRows } from '../../../storage/codec/block.js';
import type { LogicalOperator, Wrap } from '../rdd-node.js';

const asPairs: Wrap = (plan, input) => plan.add({ kind: 'step', input, step: { op: 'pairs' } });

/** The second parent comes to the driver, and goes from there to every task of the first. */
export function broadcastJoined(type: 'inner' | 'left', classes: ClassResolver): LogicalOperator {
  return {
    type: 'BroadcastJoinRDD',
    measured: true,
    identity: () => type,
    async physical([large, small], planning) {
      const { table, holdsInstances } = encodeTable(await planning.collect(small, asPairs), classes);
      return {
        partitions: large.partitions,
        partitioner: large.partitioner,
        identity: () => table.hash,
        inputs: (partition) => [{ node: large, partition }],
        plan: (plan, [input]) =>
          plan.add({ kind: 'broadcastJoin', input, type, table: plan.carry(table), holdsInstances }),
      };
    },
  };
}

function encodeTable(parts: readonly unknown[][], classes: ClassResolver) {
  let holdsInstances = false;
  const noting: ClassResolver = {
    idOf(prototype) {
      holdsInstances = true;
      return classes.idOf(prototype);
    },
    prototypeOf: (id) => classes.prototypeOf(id),
  };
  const table = assetOf(encodeRows(parts.flat(), noting));
  return { table, holdsInstances };
}
