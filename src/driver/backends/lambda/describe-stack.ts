import { setTimeout as sleep } from 'node:timers/promises';
import { GetAccountSettingsCommand, GetFunctionConfigurationCommand, type LambdaClient } from '@aws-sdk/client-lambda';
import { type Deployment, functionName, STACK_VARIABLE } from '../../../protocol/lambda-stack.js';
import { PROTOCOL_VERSION } from '../../../protocol/task.js';
import { isInterrupted, isUnreachable, type SdkFailure, statusOf, summaryOf } from '../../../storage/s3/sdk-failure.js';
import { SetupError, setupFault, unreachableMessage, versionMessage } from './setup-faults.js';
import { deployCommand, lambdaClient, resolveTarget, type Target, type TargetOptions } from './target.js';

/** After this long, a passing failure is not tried again. */
const PATIENCE_MS = 4000;

/** A deployed stack, as its plain function describes it. */
export interface StackInfo extends Deployment {
  readonly name: string;
  readonly region: string;
  readonly memoryMb: number;
  readonly timeoutSeconds: number;
  readonly architecture: 'x86_64' | 'arm64';
}

/** Finds a stack by its name. Rejects with a SetupError unless this version can run tasks on it. */
export async function describeStack(options: TargetOptions): Promise<StackInfo> {
  const target = resolveTarget(options);
  const command = new GetFunctionConfigurationCommand({ FunctionName: functionName(target.stack) });
  const [config, region] = await ask(
    target,
    async (lambda) => [await lambda.send(command), await lambda.config.region()] as const,
  );
  if (config.Environment?.Error) {
    const cause = `Cannot read the settings of the stack ${target.stack} (${config.Environment.Error.Message})`;
    throw new SetupError('permission', `${cause}. Allow kms:Decrypt on its functions' key.`);
  }
  const deployment = parseDeployment(config.Environment?.Variables?.[STACK_VARIABLE]);
  if (deployment?.protocol !== PROTOCOL_VERSION) {
    const madeBy = deployment && (deployment.madeBy ?? (await findMaker(target)));
    throw new SetupError('version', versionMessage(deployment?.protocol, { ...target, madeBy }));
  }
  if (config.State === 'Failed') {
    const cause = `Lambda could not set up the stack ${target.stack} (${config.StateReason})`;
    throw new SetupError(
      'stack',
      `${cause}. Put that right, and run ${deployCommand({ ...target, madeBy: deployment.madeBy })}.`,
    );
  }
  return {
    ...deployment,
    name: target.stack,
    region,
    memoryMb: config.MemorySize ?? 128,
    timeoutSeconds: config.Timeout ?? 3,
    architecture: config.Architectures?.[0] ?? 'x86_64',
  };
}

/** How many invocations the account may run at once in the region, and how many of those no function has reserved. */
export async function readConcurrencyQuota(options: TargetOptions): Promise<{ total: number; unreserved: number }> {
  const { AccountLimit } = await ask(resolveTarget(options), (lambda) => lambda.send(new GetAccountSettingsCommand()));
  const total = AccountLimit?.ConcurrentExecutions ?? 0;
  return { total, unreserved: AccountLimit?.UnreservedConcurrentExecutions ?? total };
}

/** For a stack too old to say. A driver need not have the right to ask. */
async function findMaker(target: Target): Promise<Deployment['madeBy']> {
  const { isPackagedApp, readTemplate } = await import('./stack-template.js');
  return readTemplate(target).then(
    (template) => (template && isPackagedApp(template) ? 'command' : 'app'),
    () => undefined,
  );
}

function parseDeployment(json: string | undefined): Deployment | undefined {
  try {
    return JSON.parse(json ?? '');
  } catch {
    return undefined;
  }
}

/** An account shares 15 of these calls a second, so drivers that start together are throttled. */
async function ask<Answer>(target: Target, send: (lambda: LambdaClient) => Promise<Answer>): Promise<Answer> {
  // LocalStack loads a service on its first request. One that is not running refuses at once.
  const silenceMs = target.backend === 'localstack' ? 90_000 : 5000;
  const lambda = lambdaClient(target, { connectMs: 3000, silenceMs });
  const deadline = Date.now() + PATIENCE_MS;
  try {
    for (let delay = 100; ; delay *= 2) {
      try {
        return await send(lambda);
      } catch (thrown) {
        const failure = thrown as SdkFailure;
        if (!isPassing(failure) || Date.now() > deadline) throw setupError(failure, target);
        await sleep(Math.random() * delay);
      }
    }
  } finally {
    lambda.destroy();
  }
}

function isPassing(failure: SdkFailure): boolean {
  const status = statusOf(failure) ?? 0;
  const isMended = failure.awaitsRenewal === true || failure.$metadata?.clockSkewCorrected === true;
  return status === 429 || status >= 500 || isInterrupted(failure) || isMended;
}

function setupError(failure: SdkFailure, target: Target): SetupError {
  const fault = setupFault(failure, target);
  if (fault) return fault;
  if (isUnreachable(failure)) return new SetupError('network', unreachableMessage(failure, target));
  return new SetupError(
    'network',
    `Lambda did not answer as expected (${summaryOf(failure)}). Check the network and \`endpoint\`, or try again.`,
  );
}
