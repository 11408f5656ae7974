import { BackendError } from '../../../errors.js';
import { ObjectMissingError, type ObjectStore } from '../../../storage/object-store.js';
import { createStore } from '../../../storage/routing-store.js';
import { causeName } from '../../../storage/s3/s3-errors.js';
import type { Backend, BackendOptions } from '../backend.js';
import { watchProcessEnd } from '../process-end.js';
import { describeStack } from './describe-stack.js';
import { LambdaInvoker } from './lambda-invoker.js';
import { resolveTarget, type Target } from './target.js';

/** How long `stop()` waits for running invocations. What they write later is left to the lifecycle rule. */
const STOP_GRACE_MS = 5000;

/** The `aws` and `localstack` backends, which differ only in where they look for the stack. */
export async function createLambdaBackend(options: BackendOptions): Promise<Backend> {
  const target = resolveTarget({ ...options, backend: options.name === 'localstack' ? 'localstack' : 'aws' });
  const stack = await describeStack(target);
  const store = createStore(target);
  const root = `s3://${stack.ephemeralBucket}/${options.contextId}`;
  await checkAccess(store, root, target);
  const parallelism = options.parallelism ?? stack.parallelism;
  const faultContext = { target: { ...target, madeBy: stack.madeBy }, stack, taskTimeoutMs: options.taskTimeoutMs };
  const invoker = new LambdaInvoker(faultContext, store, { parallelism, print: options.print });
  const unwatch = watchProcessEnd({ stop: options.stop, patienceMs: 3 * STOP_GRACE_MS });
  return {
    name: target.backend,
    invoker,
    store,
    root,
    checkpointDir: `s3://${stack.checkpointBucket}/checkpoints`,
    remote: true,
    parallelism,
    memoryMb: stack.memoryMb,
    architecture: stack.architecture,
    async close() {
      try {
        await invoker.close(STOP_GRACE_MS);
        await store.deleteFolder(root);
      } finally {
        unwatch();
        store.close();
      }
    },
  };
}

/** One read of an absent key proves the bucket, the right to read, and the right to list, before any job depends on them. */
async function checkAccess(store: ObjectStore, root: string, { stack }: Target): Promise<void> {
  try {
    await store.get(`${root}/access-check`);
  } catch (error) {
    if (error instanceof ObjectMissingError) return;
    store.close();
    const fixes: Record<string, string> = {
      AccessDenied:
        "Access is denied: attach the stack's driver policy (its DriverPolicyArn output) to your user or role.",
      NoSuchBucket:
        'It has been deleted, and CloudFormation will not deploy it again. Create a private bucket of that name, with a lifecycle rule that expires its objects.',
    };
    const fix = fixes[causeName(error) ?? ''] ?? (error as Error).message;
    throw new BackendError(`Cannot use ${root}, in the ephemeral bucket of the stack ${stack}. ${fix}`, {
      cause: error,
    });
  }
}
