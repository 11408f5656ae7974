import { Duration } from 'aws-cdk-lib';
import { Architecture } from 'aws-cdk-lib/aws-lambda';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { LambdaRddProps } from './props.js';

function whole(name: string, value: number, least: number, most = Number.POSITIVE_INFINITY): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  const range = Number.isFinite(most) ? `from ${least} to ${most}` : `of at least ${least}`;
  throw new RangeError(`LambdaRdd: \`${name}\` must be a whole number ${range}, not ${value}.`);
}

/** Fills in the defaults, and refuses what would otherwise fail minutes into a deployment. */
export function settingsOf(props: LambdaRddProps) {
  return {
    // A stack holds at most 500 resources.
    slots: whole('slots', props.slots ?? 32, 1, 400),
    parallelism: whole('parallelism', props.parallelism ?? 64, 1),
    memoryMb: whole('memoryMb', props.memoryMb ?? 1769, 128, 10_240),
    tempStorageMb: whole('tempStorageMb', props.tempStorageMb ?? 4096, 512, 10_240),
    ephemeralDays: whole('ephemeralDays', props.ephemeralDays ?? 1, 1),
    oldVersionDays: whole('oldVersionDays', props.oldVersionDays ?? 30, 1),
    timeout: props.timeout ?? Duration.minutes(15),
    architecture: props.architecture ?? Architecture.ARM_64,
    logRetention: props.logRetention ?? RetentionDays.ONE_MONTH,
  };
}
