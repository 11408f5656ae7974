import type { Asset } from '../../protocol/asset.js';
import type { TaskOutput } from '../../protocol/plan.js';
import type { TaskReply, TaskRequest } from '../../protocol/task.js';
import { InvokeError, type InvokeOptions, type Unwanted } from '../backends/backend.js';
import type { PlanBuilder } from '../plan/plan-builder.js';
import type { Job } from './job.js';
import type { Services } from './services.js';

/** Uploads what the plan needs, if that has not been done, and makes its request. */
export async function prepareRequest(
  plan: PlanBuilder,
  task: { partition: number; attempt: number; output: TaskOutput },
  { root, services }: Job,
): Promise<TaskRequest> {
  const { shipper, assets, settings } = services;
  const classes = plan.nodes.length > 0 ? shipper.classClosures(root.classesInUse) : [];
  const needed: Asset[] = [...plan.assets];
  for (const closure of [...plan.closures.values(), ...classes]) {
    const some = closure.assets();
    needed.push(...(some instanceof Promise ? await some : some));
  }
  plan.owners.add(assets);
  return {
    context: settings.context,
    ...task,
    plan: plan.nodes,
    closures: [...plan.closures.keys()],
    classes: classes.map(({ hash }) => hash),
    census: shipper.census.take(),
    assets: await assets.reference(needed),
  };
}

/** One invocation. Whoever wanted its answer, the directory learns what it says of the container. */
export async function invoke(
  request: TaskRequest,
  slot: number | undefined,
  signal: Unwanted,
  { backend, directory }: Services,
  onRecords?: InvokeOptions['onRecords'],
): Promise<TaskReply | InvokeError> {
  const release = request.release ?? (slot === undefined ? undefined : directory.takeReleases(slot));
  try {
    const reply = await backend.invoker.invoke(release ? { ...request, release } : request, {
      slot,
      signal,
      onRecords,
    });
    if (slot !== undefined) directory.noteReply(slot, reply);
    return reply;
  } catch (error) {
    if (!(error instanceof InvokeError)) throw error;
    if (slot === undefined) return error;
    if (['died', 'timeout', 'out-of-memory'].includes(error.fault)) directory.forgetContainer(slot);
    else if (Array.isArray(release)) directory.releaseLater(slot, release);
    return error;
  }
}
