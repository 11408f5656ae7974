import { LambdaClient } from '@aws-sdk/client-lambda';
import { UsageError } from '../../../errors.js';
import { DEFAULT_STACK, type Deployment, STACK_NAME, STACK_NAME_RULE } from '../../../protocol/lambda-stack.js';
import { renewingCredentials } from '../../../storage/s3/renew-credentials.js';
import { clientConfig, withoutNodeWarning } from '../../../storage/s3/sdk-client.js';
import type { S3Settings } from '../../../storage/s3/settings.js';
import { localStackSettings } from './localstack-address.js';

/** Which stack, and where. */
export interface TargetOptions extends S3Settings {
  readonly backend: 'aws' | 'localstack';
  /** Default: `LAMBDA_RDD_STACK`, else `LambdaRdd`. */
  readonly stack?: string;
}

export interface Target extends TargetOptions {
  readonly stack: string;
  /** Once that is known. */
  readonly madeBy?: Deployment['madeBy'];
}

export function resolveTarget({ backend, stack, region, endpoint, credentials }: TargetOptions): Target {
  const name = stack ?? (process.env.LAMBDA_RDD_STACK || DEFAULT_STACK);
  if (!STACK_NAME.test(name)) throw new UsageError(`The stack's name, '${name}', must be ${STACK_NAME_RULE}.`);
  if (endpoint !== undefined && !/^https?:\/\/./.test(endpoint)) {
    throw new UsageError(`\`endpoint\` must be a URL such as http://127.0.0.1:4566, not '${endpoint}'.`);
  }
  const settings = { region, endpoint, credentials };
  return { backend, stack: name, ...(backend === 'localstack' ? localStackSettings(settings) : settings) };
}

export function lambdaClient(target: Target, timeouts: { connectMs: number; silenceMs: number }): LambdaClient {
  const client = withoutNodeWarning(() => new LambdaClient(clientConfig(target, { ...timeouts, idleMs: 30_000 })));
  return renewingCredentials(client, target);
}

/** How to make the stack, or bring it up to date. It completes "with" and "run". */
export function deployCommand({ backend, stack, region, endpoint, madeBy }: Target, setting?: string): string {
  if (madeBy === 'app') return '`cdk deploy` in the CDK app that holds its LambdaRdd construct';
  const place = backend === 'aws' ? { region, endpoint } : {};
  const flags = Object.entries({ stack: stack === DEFAULT_STACK ? undefined : stack, ...place })
    .map(([name, value]) => (value ? ` --${name} ${value}` : ''))
    .join('');
  const command = `\`npx lambda-rdd ${backend === 'localstack' ? 'localstack up' : 'deploy'}${flags}${setting ? ` ${setting}` : ''}\``;
  return madeBy ? command : `${command} (or \`cdk deploy\`, if its construct is in a CDK app of your own)`;
}
