/** The function variable in which a stack describes itself, so that a driver needs only the stack's name. */
export const STACK_VARIABLE = 'LAMBDA_RDD_DEPLOYMENT';

export const DEFAULT_STACK = 'LambdaRdd';

/** Stack names hold no `_`, so no stack's functions match another's pattern. The length leaves room for a suffix. */
export const STACK_NAME = /^[A-Za-z][A-Za-z0-9-]{0,53}$/;
export const STACK_NAME_RULE = 'at most 54 letters, digits and hyphens, starting with a letter';

/** The description of the packaged app's stack, by which the command knows its own. It must never change. */
export const COMMAND_DESCRIPTION = 'lambda-rdd: the functions and buckets that run its jobs';
/** The key, in that stack's template's metadata, of the settings that it was given, as JSON. */
export const SETTINGS_METADATA = 'LambdaRddSettings';

/** Lambda's longest timeout. */
export const MAX_TIMEOUT_SECONDS = 900;

/** The JSON in STACK_VARIABLE. Every version must keep `protocol` and `madeBy`. */
export interface Deployment {
  readonly protocol: number;
  /** `lambda-rdd deploy`, or a CDK app of the user's. Protocol 1 does not say. */
  readonly madeBy?: 'command' | 'app';
  readonly slots: number | 'on-demand';
  readonly parallelism: number;
  readonly ephemeralBucket: string;
  readonly checkpointBucket: string;
}

/** A slot's function or, with no slot, the plain one. `'any'` serves all on-demand slots, and `'*'` is the pattern of all. */
export function functionName(stack: string, slot?: number | 'any' | '*'): string {
  return slot === undefined ? `${stack}_tasks` : `${stack}_slot_${slot}`;
}
