import { Duration, Token } from 'aws-cdk-lib';
import { Architecture } from 'aws-cdk-lib/aws-lambda';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import { MAX_TIMEOUT_SECONDS } from '../src/protocol/lambda-stack.js';
import type { LambdaRddProps } from './props.js';

/** The opposites of the flags that Lambda starts Node with. */
const REQUIRE_ESM_OPTIONS = '--experimental-require-module --experimental-detect-module';

function whole(name: string, value: number, least: number, most = Number.POSITIVE_INFINITY): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  const range = Number.isFinite(most) ? `from ${least} to ${most}` : `of at least ${least}`;
  throw new RangeError(`LambdaRdd: \`${name}\` must be a whole number ${range}, not ${value}.`);
}

function checkedTimeout(timeout: Duration): Duration {
  if (timeout.isUnresolved() || timeout.toMilliseconds() <= MAX_TIMEOUT_SECONDS * 1000) return timeout;
  const seconds = timeout.toMilliseconds() / 1000;
  throw new RangeError(
    `LambdaRdd: \`timeout\` is ${seconds} seconds, and Lambda allows at most ${MAX_TIMEOUT_SECONDS}.`,
  );
}

/** A policy that names an alias or a bare id would deploy, and grant nothing. */
function keyArn(key: NonNullable<LambdaRddProps['kmsKeys']>[number]): string {
  const arn = typeof key === 'string' ? key : key.keyArn;
  if (Token.isUnresolved(arn) || /^arn:[\w-]+:kms:[^:]+:[^:]+:key\/./.test(arn)) return arn;
  throw new RangeError(`LambdaRdd: \`kmsKeys\` takes ARNs such as arn:aws:kms:REGION:ACCOUNT:key/ID, not '${arn}'.`);
}

function environmentOf({ environment = {}, requireEsm }: LambdaRddProps): Record<string, string> {
  if (!requireEsm) return { ...environment };
  return { ...environment, NODE_OPTIONS: `${environment.NODE_OPTIONS ?? ''} ${REQUIRE_ESM_OPTIONS}`.trim() };
}

/** Fills in the defaults, and refuses what would otherwise fail minutes into a deployment. */
export function settingsOf(props: LambdaRddProps) {
  return {
    // A stack holds at most 500 resources.
    slots: props.slots === 'on-demand' ? props.slots : whole('slots', props.slots ?? 32, 1, 400),
    parallelism: whole('parallelism', props.parallelism ?? 64, 1),
    memoryMb: whole('memoryMb', props.memoryMb ?? 1769, 128, 10_240),
    tempStorageMb: whole('tempStorageMb', props.tempStorageMb ?? 4096, 512, 10_240),
    ephemeralDays: whole('ephemeralDays', props.ephemeralDays ?? 1, 1),
    oldVersionDays: whole('oldVersionDays', props.oldVersionDays ?? 30, 1),
    timeout: checkedTimeout(props.timeout ?? Duration.seconds(MAX_TIMEOUT_SECONDS)),
    keyArns: (props.kmsKeys ?? []).map(keyArn),
    environment: environmentOf(props),
    architecture: props.architecture ?? Architecture.ARM_64,
    logRetention: props.logRetention ?? RetentionDays.ONE_MONTH,
  };
}
