import { type App, Duration, Stack } from 'aws-cdk-lib';
import { Architecture, LayerVersion } from 'aws-cdk-lib/aws-lambda';
import { DEFAULT_STACK } from '../src/protocol/lambda-stack.js';
import { LambdaRdd } from './lambda-rdd.js';

const ARCHITECTURES = [Architecture.ARM_64, Architecture.X86_64];

/** A stack with one LambdaRdd, set up from the app's context: `cdk deploy -c slots=8 -c readBuckets=logs,books`. */
export function addStack(app: App): Stack {
  const text = (key: string): string | undefined => app.node.tryGetContext(key)?.toString();
  const list = (key: string) =>
    text(key)
      ?.split(/\s*,\s*/)
      .filter(Boolean);
  const number = (key: string) => {
    const value = text(key);
    if (value === undefined) return undefined;
    if (/^[1-9]\d*$/.test(value)) return Number(value);
    throw new RangeError(`LambdaRdd: \`${key}\` must be a whole number above 0, not '${value}'.`);
  };

  const architecture = ARCHITECTURES.find(({ name }) => name === text('architecture'));
  if (!architecture && text('architecture') !== undefined) {
    throw new RangeError(`LambdaRdd: \`architecture\` must be arm64 or x86_64, not '${text('architecture')}'.`);
  }
  const timeoutSeconds = number('timeoutSeconds');
  const stack = new Stack(app, text('stack') ?? (process.env.LAMBDA_RDD_STACK || DEFAULT_STACK), {
    description: 'lambda-rdd: the functions and buckets that run its jobs',
  });
  new LambdaRdd(stack, 'Rdd', {
    slots: number('slots'),
    parallelism: number('parallelism'),
    memoryMb: number('memoryMb'),
    timeout: timeoutSeconds === undefined ? undefined : Duration.seconds(timeoutSeconds),
    tempStorageMb: number('tempStorageMb'),
    architecture,
    ephemeralDays: number('ephemeralDays'),
    oldVersionDays: number('oldVersionDays'),
    readBuckets: list('readBuckets'),
    writeBuckets: list('writeBuckets'),
    checkpointBucket: text('checkpointBucket'),
    layers: list('layers')?.map((arn, index) => LayerVersion.fromLayerVersionArn(stack, `Layer${index}`, arn)),
  });
  return stack;
}
