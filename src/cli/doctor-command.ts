import type { Command } from 'commander';
import type { SetupError, StackInfo } from '../deploy/operations.js';
import { formatCount } from '../driver/insight/format.js';
import { withFlags } from './error-text.js';
import { loadLibrary, loadOperations, ownManifest } from './library.js';
import { printJson, printTable } from './output.js';
import { ALL_BACKENDS, type TargetFlags, withTarget } from './target-options.js';

interface Check {
  readonly name: string;
  readonly status: 'ok' | 'warning' | 'failed' | 'skipped';
  /** What was found and, unless all is well, what to do. */
  readonly detail: string;
}

const MARKS = { ok: '✓', warning: '!', failed: '✗', skipped: '-' };

export function addDoctorCommand(program: Command): void {
  const command = program.command('doctor').description('check credentials, the stack, versions and the quota');
  withTarget(command, ALL_BACKENDS, 'aws')
    .option('--json', 'print JSON')
    .action(async ({ json, ...flags }: TargetFlags & { json?: boolean }) => {
      const { backend } = flags;
      const checks = [checkNode(), ...(backend === 'local' ? [] : await checkAccount({ ...flags, backend }))];
      const healthy = () => checks.every(({ status }) => status !== 'failed');
      checks.push(healthy() ? await checkJob(flags) : skipped('job'));
      if (json) printJson(checks);
      else printTable(checks.map(({ name, status, detail }) => [`${MARKS[status]} ${name}`, detail]));
      if (!healthy()) process.exitCode = 1;
    });
}

const skipped = (name: string): Check => ({
  name,
  status: 'skipped',
  detail: 'Not checked until the above is put right.',
});
const failed = (name: string, error: Error): Check => ({ name, status: 'failed', detail: withFlags(error.message) });

function checkNode(): Check {
  const { version, engines } = ownManifest();
  const oldest = engines.node.replace('>=', '');
  const detail = `Node ${process.versions.node}, lambda-rdd ${version}`;
  if (process.versions.node.localeCompare(oldest, 'en', { numeric: true }) >= 0) {
    return { name: 'node', status: 'ok', detail };
  }
  return { name: 'node', status: 'failed', detail: `${detail}. Install Node ${oldest} or later.` };
}

async function checkAccount(flags: TargetFlags<'aws' | 'localstack'>): Promise<Check[]> {
  const { describeStack, readConcurrencyQuota, resolveTarget } = await loadOperations();
  const target = resolveTarget(flags);
  const quota = await readConcurrencyQuota(target).catch((error: SetupError) => error);
  // Being refused proves that the credentials are known, and jobs do not need the right to read the quota.
  if (quota instanceof Error && quota.problem !== 'permission') {
    const name = quota.problem === 'network' ? 'connection' : 'credentials';
    return [failed(name, quota), ...['stack', 'versions', 'quota'].map(skipped)];
  }
  const stack = await describeStack(target).catch((error: SetupError) => error);
  return [
    { name: 'credentials', status: 'ok', detail: `Accepted by ${target.endpoint ?? 'AWS'}` },
    ...checkStack(stack, target.stack),
    checkQuota(quota, stack instanceof Error ? undefined : stack),
  ];
}

function checkStack(stack: StackInfo | SetupError, name: string): Check[] {
  if (!(stack instanceof Error)) {
    const size = `${stack.slots} slots, ${formatCount(stack.memoryMb)} MB, ${stack.architecture}`;
    return [
      { name: 'stack', status: 'ok', detail: `${name} in ${stack.region}: ${size}` },
      { name: 'versions', status: 'ok', detail: `The stack and this package both speak protocol ${stack.protocol}` },
    ];
  }
  if (stack.problem !== 'version') return [failed('stack', stack), skipped('versions')];
  return [{ name: 'stack', status: 'ok', detail: `${name} exists` }, failed('versions', stack)];
}

function checkQuota(quota: { unreserved: number } | Error, stack: StackInfo | undefined): Check {
  const name = 'quota';
  if (quota instanceof Error) {
    return { name, status: 'warning', detail: 'It cannot be read. To see it, allow lambda:GetAccountSettings.' };
  }
  const detail = `${formatCount(quota.unreserved)} invocations may run at once`;
  if (quota.unreserved >= (stack?.parallelism ?? 1)) return { name, status: 'ok', detail };
  const fix = 'Ask for more "Concurrent executions" of AWS Lambda in Service Quotas, or lower `parallelism`.';
  return {
    name,
    status: quota.unreserved > 0 ? 'warning' : 'failed',
    detail: `${detail}, so jobs are throttled. ${fix}`,
  };
}

/** One real task: only that proves the right to invoke, and that the function starts. */
async function checkJob(flags: TargetFlags): Promise<Check> {
  try {
    const sc = await loadLibrary().createContext({ ...flags, progress: false, signal: AbortSignal.timeout(60_000) });
    try {
      await sc.range(0, 1, 1, 1).count();
    } finally {
      await sc.stop();
    }
    return { name: 'job', status: 'ok', detail: `A task ran on the ${flags.backend} backend` };
  } catch (error) {
    return failed('job', error as Error);
  }
}
