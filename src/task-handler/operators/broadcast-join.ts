import { LimitError } from '../../errors.js';
import { NO_CLASSES } from '../../protocol/class-resolver.js';
import { framesOf } from '../../storage/codec/frame.js';
import { bytesOf } from '../../values/value-kinds.js';
import { type Fragment, into } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { Workspace } from '../spill/workspace.js';
import { GroupTable } from '../tables/group-table.js';
import type { NodeOf, Opener, TaskScope } from '../task-scope.js';
import { matching } from './join.js';
import { batchesOf } from './sources.js';

interface Built {
  readonly step: Fragment;
  readonly bytes: number;
}

/** By the table's hash and the type of join, least recently used first. Together they take no more than one table may. */
const kept = new Map<string, Built>();

/** The left rows stream past a table that the container builds once. */
export const broadcastJoin: Opener<'broadcastJoin'> = async (node, task) => {
  const key = `${node.table} ${node.type}`;
  const built = kept.get(key) ?? (await build(node, task));
  kept.delete(key);
  if (!node.holdsInstances) kept.set(key, built);
  let bytes = [...kept.values()].reduce((sum, each) => sum + each.bytes, 0);
  for (const [oldest, table] of kept) {
    if (bytes <= task.workspace.tableBytes) break;
    kept.delete(oldest);
    bytes -= table.bytes;
  }
  task.workspace.forTable().hold(built.bytes);
  return [{ from: node.input, steps: [built.step] }];
};

async function build({ table: asset, type, holdsInstances }: NodeOf<'broadcastJoin'>, task: TaskScope): Promise<Built> {
  const { memoryMb, tempDir } = task.formats;
  // Only a table with no instances can outlive the classes of the task that built it.
  const classes = holdsInstances ? task.code.classes : NO_CLASSES;
  // A workspace of its own, or a table that is kept would keep the task's.
  const table = new GroupTable(1, new Workspace({ memoryMb, cacheMb: 0 }, tempDir, classes));
  const refuse = (): never => {
    throw new LimitError(
      `The small side of a broadcast join does not fit in a container of ${memoryMb} MB. ` +
        `Map it down to the fields that you need, or use ${type === 'left' ? 'leftOuterJoin' : 'join'}.`,
    );
  };
  await new Pipeline(into(table.sink(0, refuse)), classes).feedAll(
    batchesOf(framesOf(bytesOf(await task.asset(asset)))),
  );
  if (table.weigh()) refuse();
  return { step: matching(table, type).step, bytes: table.bytes };
}
