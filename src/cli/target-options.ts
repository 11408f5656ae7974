import { type Command, Option } from 'commander';
import type { BackendName } from '../driver/backends/backend.js';

export const ALL_BACKENDS = ['local', 'aws', 'localstack'] as const;

export interface TargetFlags<Name extends BackendName = BackendName> {
  readonly backend: Name;
  readonly stack?: string;
  readonly region?: string;
  readonly endpoint?: string;
}

export function backendOption(choices: readonly BackendName[], fallback: BackendName): Option {
  const option = new Option('-b, --backend <name>', 'where tasks run').choices(choices).default(fallback);
  // LAMBDA_RDD_BACKEND=local says nothing to a command that has no local form.
  const variable = process.env.LAMBDA_RDD_BACKEND;
  return variable && (variable !== 'local' || choices.includes('local')) ? option.env('LAMBDA_RDD_BACKEND') : option;
}

export function stackOption(): Option {
  return new Option('--stack <name>', 'the stack (default: LAMBDA_RDD_STACK, else LambdaRdd)');
}

/** Adds the flags that say which stack is meant, and where. */
export function withTarget(command: Command, choices: readonly BackendName[], fallback: BackendName): Command {
  return command
    .addOption(backendOption(choices, fallback))
    .addOption(stackOption())
    .option('--region <name>', "the AWS region (default: the AWS SDK's)")
    .option('--endpoint <url>', "an address to use in place of AWS's");
}
