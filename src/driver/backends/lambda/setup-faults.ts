import { BackendError } from '../../../errors.js';
import { PROTOCOL_VERSION } from '../../../protocol/task.js';
import {
  CREDENTIALS_ADVICE,
  hasRejectedCredentials,
  lacksCredentials,
  lacksRegion,
  type SdkFailure,
  statusOf,
  summaryOf,
} from '../../../storage/s3/sdk-failure.js';
import { deployCommand, type Target } from './target.js';

/** What stood in the way: `network` includes LocalStack not running, and `stack` a stack that is absent or broken. */
export type SetupProblem = 'credentials' | 'permission' | 'region' | 'network' | 'stack' | 'version';

/** Its message says what to do. */
export class SetupError extends BackendError {
  constructor(
    readonly problem: SetupProblem,
    message: string,
  ) {
    super(message);
  }
}

/** Recognises a failure that comes from how things are set up, whichever call met it. */
export function setupFault(failure: SdkFailure, target: Target): SetupError | undefined {
  const summary = summaryOf(failure);
  if (lacksRegion(failure)) return new SetupError('region', 'No AWS region is set. Set AWS_REGION, or pass `region`.');
  if (lacksCredentials(failure) || hasRejectedCredentials(failure)) {
    return new SetupError('credentials', `There are no usable AWS credentials (${summary}). ${CREDENTIALS_ADVICE}`);
  }
  if (statusOf(failure) === 403) {
    const fix = "Attach the stack's driver policy (its DriverPolicyArn output) to your user or role, or check `stack`.";
    return new SetupError('permission', `These credentials may not use the stack ${target.stack} (${summary}). ${fix}`);
  }
  if (statusOf(failure) === 404) {
    const where = target.backend === 'localstack' ? 'on LocalStack' : 'in this account and region';
    const fix = `Deploy it with ${deployCommand(target)}, or check \`stack\` and \`region\`.`;
    return new SetupError('stack', `There is no stack ${target.stack} ${where} (${summary}). ${fix}`);
  }
  return undefined;
}

export function unreachableMessage(failure: SdkFailure, target: Target): string {
  if (target.backend !== 'localstack') {
    return `Cannot reach Lambda (${summaryOf(failure)}). Check the network, \`region\`, and \`endpoint\` or AWS_ENDPOINT_URL if one is set.`;
  }
  // The variable wins over the server that `up` starts, so starting one may not be enough.
  const unset =
    target.endpoint === process.env.AWS_ENDPOINT_URL ? ', and unset AWS_ENDPOINT_URL if it names another port' : '';
  return `LocalStack is not running at ${target.endpoint} (${summaryOf(failure)}). Start it with ${deployCommand({ ...target, madeBy: 'command' })}${unset}.`;
}

export function versionMessage(deployed: unknown, target: Target): string {
  if (typeof deployed !== 'number') {
    return `The functions of ${target.stack} are not lambda-rdd's. Check \`stack\`, or deploy it with ${deployCommand(target)}.`;
  }
  const fix = deployed > PROTOCOL_VERSION ? 'Upgrade lambda-rdd, or deploy this version' : 'Update the stack';
  return (
    `The stack ${target.stack} speaks protocol version ${deployed}, and this lambda-rdd speaks ${PROTOCOL_VERSION}. ` +
    `${fix} with ${deployCommand(target)}.`
  );
}
