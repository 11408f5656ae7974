import { type Command, InvalidArgumentError } from 'commander';
import type { StackInfo } from '../deploy/operations.js';
import { formatCount } from '../driver/insight/format.js';
import { DEFAULT_STACK } from '../protocol/lambda-stack.js';
import { loadOperations } from './library.js';
import { printJson, printTable, say } from './output.js';
import { stackOption, type TargetFlags, withTarget } from './target-options.js';

const DEPLOYABLE = ['aws', 'localstack'] as const;

/** The CDK app checks their values, and holds their defaults. */
const SETTINGS = {
  '--slots <count>': 'warm containers that can hold cached partitions, or on-demand',
  '--parallelism <count>': "a context's default for tasks in flight",
  '--memory-mb <size>': 'memory of each container, which also sets its CPU',
  '--timeout-seconds <time>': 'the longest that a task may run, up to 900',
  '--temp-storage-mb <size>': "each container's disk for spills",
  '--architecture <name>': 'arm64 or x86_64',
  '--ephemeral-days <days>': 'when S3 removes what a crashed driver left',
  '--old-version-days <days>': 'how long a deleted checkpoint can be recovered',
  '--read-buckets <names>': 'buckets or bucket/folders that jobs may read, separated by commas',
  '--write-buckets <names>': 'buckets or bucket/folders that jobs may read and write, separated by commas',
  '--kms-keys <arns>': 'the KMS keys of those buckets, separated by commas',
  '--checkpoint-bucket <name>': 'an existing bucket to keep checkpoints in',
  '--layers <arns>': 'Lambda layers that hold the packages in `externals`, separated by commas',
  '--require-esm [boolean]': "let packages require() ES modules, which AWS's SLA and support do not cover",
};

type StackFlags = TargetFlags<'aws' | 'localstack'> & { yes?: boolean; bootstrap?: boolean; json?: boolean };

export function addStackCommands(program: Command): void {
  const deploy = program.command('deploy').description('create or update the stack on AWS, through the CDK');
  withSettings(
    withTarget(deploy, DEPLOYABLE, 'aws')
      .option('--bootstrap', 'first prepare the account and region for the CDK, which each needs once')
      .option('-y, --yes', 'do not ask before changing permissions'),
  ).action(async ({ backend, stack, region, endpoint, bootstrap, yes, json, ...settings }: StackFlags) => {
    const { deployStack } = await loadOperations();
    const info = await deployStack({ backend, stack, region, endpoint, bootstrap, yes, settings, progress: say });
    if (json) printJson(info);
    else printStack(info, backend);
  });

  const destroy = program.command('destroy').description('remove the stack; its checkpoints are kept');
  withTarget(destroy, DEPLOYABLE, 'aws')
    .option('-y, --yes', 'do not ask')
    .action(async (flags: StackFlags) => {
      const existed = await (await loadOperations()).destroyStack({ ...flags, progress: say });
      say(existed ? "The stack's checkpoint bucket is kept." : 'There is no such stack.');
    });

  addLocalStackCommands(program.command('localstack').description('start or stop a stand-in for AWS on this machine'));
}

function addLocalStackCommands(localstack: Command): void {
  const up = localstack
    .command('up')
    .description('install and start LocalStack, and deploy the stack to it')
    .option('--port <number>', 'the port on 127.0.0.1; 0 picks a free one (default: 4566)', parsePort)
    .addOption(stackOption());
  withSettings(up).action(
    async ({ port, stack, json, ...settings }: { port?: number; stack?: string; json?: true }) => {
      const server = await (await loadOperations()).startLocalStack({ port, stack, settings, progress: say });
      if (json) return printJson(server);
      printStack(server.stack, 'localstack', [
        ['Endpoint', server.endpoint],
        ['Log', server.logFile],
      ]);
    },
  );

  localstack
    .command('down')
    .description('stop LocalStack, which forgets all that it holds')
    .action(async () => {
      const wasRunning = await (await loadOperations()).stopLocalStack();
      console.log(wasRunning ? 'LocalStack has stopped.' : 'LocalStack was not running.');
    });
}

function withSettings(command: Command): Command {
  command
    .option('--json', 'describe the stack as JSON')
    .optionsGroup("Settings of the stack (one left out is kept, and '' restores its default):");
  for (const [flags, description] of Object.entries(SETTINGS)) command.option(flags, description);
  return command.option('--environment <NAME=value>', 'a variable for tasks; repeat it for more', addVariable);
}

function addVariable(text: string, variables: Record<string, string> = {}): Record<string, string> {
  const [, name, value] = /^([A-Za-z]\w+)=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('Write NAME=value, or NAME= to remove the variable.');
  return { ...variables, [name]: value };
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) < 65_536) return Number(text);
  throw new InvalidArgumentError('Use a number from 0 to 65535.');
}

function printStack(stack: StackInfo, backend: string, more: string[][] = []): void {
  printTable([
    ['Stack', `${stack.name} in ${stack.region}`],
    ['Functions', `${stack.slots} slots, ${formatCount(stack.memoryMb)} MB, ${stack.architecture}`],
    ['Checkpoints', `s3://${stack.checkpointBucket}`],
    ...more,
  ]);
  const named = stack.name === DEFAULT_STACK ? '' : ` --stack ${stack.name}`;
  console.log(`\nRun a job on it: npx lambda-rdd run job.ts --backend ${backend}${named}`);
}
