import { atLeast, BOOLEAN, COUNT, checkOptions, checkValue, POSITIVE, type Rule, TEXT } from '../../validation.js';
import type { BackendName, Credentials } from '../backends/backend.js';
import type { Prices } from '../insight/index.js';

/** Options for `createContext`. */
export interface ContextOptions {
  /** Where tasks run. Default: `LAMBDA_RDD_BACKEND`, else `'local'`. */
  backend?: BackendName;
  /** The name of the deployed stack. Default: `LAMBDA_RDD_STACK`, else `'LambdaRdd'`. */
  stack?: string;
  /** As in the AWS SDK, whose variables and profiles apply. */
  region?: string;
  /** As in the AWS SDK. For `'localstack'` the default is on loopback. */
  endpoint?: string;
  /** As in the AWS SDK. For `'localstack'` the default is dummy keys. */
  credentials?: Credentials;
  /** Tasks in flight, and the default partition count of a source. Default: the cores; on AWS, the stack's. */
  parallelism?: number;
  /** The memory of each local container. Past its share of this, an operator spills to disk. Default: the machine's, shared out. */
  memoryMb?: number;
  /** The cache budget of each container. Default: 30% of its memory. */
  cacheMb?: number;
  /** Where the local backend keeps shuffles, disk levels and spills. Default: the system's temporary folder. */
  scratchDir?: string;
  /** The folder or `s3://` prefix for checkpoints. Default: the durable bucket on AWS, and none locally. */
  checkpointDir?: string;
  /** Tries for each task before its job fails. Default: 4. */
  maxAttempts?: number;
  /** An attempt that runs longer is ended and counts as failed. Default: the function's timeout, and none locally. */
  taskTimeoutMs?: number;
  /** Packages that containers already have, as from a layer, and that are therefore not shipped. */
  externals?: readonly string[];
  /** The largest result that an action may bring to the driver. Default: 1,024. */
  maxResultMb?: number;
  /** No task is launched once the estimated bill reaches this. Running tasks still finish. Default: no limit. */
  maxCostUsd?: number;
  /** Prices to use for the bill in place of AWS's list prices. */
  prices?: Partial<Prices>;
  /** Whether a straggler is raced by one more attempt. Never in a stage with `foreach`, `foreachPartition` or `mapAsync`. Default: `true`. */
  speculation?: boolean;
  /** Whether to leave out the fields and rows that a job's functions cannot see. `rdd.explain()` shows which. Default: `true`. */
  optimize?: boolean;
  /** Whether to draw progress bars on standard error. Default: when it is a terminal. */
  progress?: boolean;
  /** Cancels running jobs, and refuses later ones. */
  signal?: AbortSignal;
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
const [, isText] = TEXT;

const RULES: Record<keyof ContextOptions, Rule> = {
  backend: ["'local', 'aws' or 'localstack'", (value) => ['local', 'aws', 'localstack'].includes(value as string)],
  stack: TEXT,
  region: TEXT,
  endpoint: ['an http:// or https:// address', (value) => isText(value) && /^https?:\/\/./.test(value as string)],
  credentials: [
    'an object with accessKeyId and secretAccessKey, or a function that gives one',
    (value) => typeof value === 'function' || (isObject(value) && 'accessKeyId' in value && 'secretAccessKey' in value),
    'secret',
  ],
  parallelism: COUNT,
  memoryMb: atLeast(128),
  cacheMb: atLeast(0),
  scratchDir: TEXT,
  checkpointDir: TEXT,
  maxAttempts: COUNT,
  taskTimeoutMs: [
    'a number of milliseconds from 1 to 2147483647',
    (value) => typeof value === 'number' && value >= 1 && value < 2 ** 31,
  ],
  externals: ['an array of package names', (value) => Array.isArray(value) && value.every(isText)],
  maxResultMb: POSITIVE,
  maxCostUsd: atLeast(0),
  prices: ['an object of prices', isObject],
  speculation: BOOLEAN,
  optimize: BOOLEAN,
  progress: BOOLEAN,
  signal: ['an AbortSignal', (value) => isObject(value) && 'aborted' in value && 'addEventListener' in value],
};

/** @internal */
export type CheckedOptions = ContextOptions & Required<Pick<ContextOptions, 'backend' | 'stack'>>;

/** @internal */
export function checkContextOptions(given: ContextOptions): CheckedOptions {
  const options = checkOptions<ContextOptions>('createContext', given, RULES, {
    label: (name) => `The option ${name}`,
  });
  const backend = options.backend ?? ((process.env.LAMBDA_RDD_BACKEND || 'local') as BackendName);
  checkValue('LAMBDA_RDD_BACKEND', backend, RULES.backend);
  return { ...options, backend, stack: options.stack ?? (process.env.LAMBDA_RDD_STACK || 'LambdaRdd') };
}
