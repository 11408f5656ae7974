/** The function variable in which a stack describes itself, so that a driver needs only the stack's name. */
export const STACK_VARIABLE = 'LAMBDA_RDD_DEPLOYMENT';

export const DEFAULT_STACK = 'LambdaRdd';

/** Stack names hold no `_`, so no stack's functions match another's pattern. The length leaves room for a suffix. */
export const STACK_NAME = /^[A-Za-z][A-Za-z0-9-]{0,53}$/;
export const STACK_NAME_RULE = 'at most 54 letters, digits and hyphens, starting with a letter';

/** The JSON in STACK_VARIABLE. Every version must keep `protocol`. */
export interface Deployment {
  readonly protocol: number;
  readonly slots: number;
  readonly parallelism: number;
  readonly ephemeralBucket: string;
  readonly checkpointBucket: string;
}

/** A slot's function or, with no slot, the plain one. `'*'` gives the pattern of all slots. */
export function functionName(stack: string, slot?: number | '*'): string {
  return slot === undefined ? `${stack}_tasks` : `${stack}_slot_${slot}`;
}
