import { basename, dirname, resolve } from 'node:path';
import type { Command } from 'commander';
import { formatBytes, formatCount } from '../driver/insight/format.js';
import { CheckpointError, UsageError } from '../errors.js';
import { CheckpointCatalog } from '../storage/checkpoint/catalog.js';
import { isS3Uri } from '../storage/object-store.js';
import { createStore } from '../storage/routing-store.js';
import { loadOperations } from './library.js';
import { printJson, printTable, say } from './output.js';
import { ALL_BACKENDS, type TargetFlags, withTarget } from './target-options.js';

interface CheckpointFlags extends TargetFlags {
  readonly dir?: string;
  readonly json?: boolean;
}

type Action = (catalog: CheckpointCatalog, dir: string, name: string, json?: boolean) => Promise<void>;

export function addCheckpointsCommand(program: Command): void {
  const checkpoints = program.command('checkpoints').description('list, show or delete saved checkpoints');
  const add = (name: string, description: string) =>
    withTarget(checkpoints.command(name).description(description), ALL_BACKENDS, 'local')
      .option('-d, --dir <path>', "the checkpointDir: a folder or s3:// prefix (default on AWS: the stack's)")
      .option('--json', 'print JSON');

  add('list', 'list the checkpoints in a folder')
    .argument('[dir]', 'the same as --dir')
    .action((dir: string | undefined, flags: CheckpointFlags) => perform(list, { ...flags, dir: dir ?? flags.dir }));
  for (const [name, description, action] of [
    ['show', 'describe one checkpoint and its parts', show],
    ['delete', 'delete one checkpoint', remove],
  ] as const) {
    add(name, description)
      .argument('<checkpoint>', 'its name, or its whole path')
      .action((checkpoint: string, flags: CheckpointFlags) => {
        if (flags.dir !== undefined || !/[\\/]/.test(checkpoint)) return perform(action, flags, checkpoint);
        return perform(action, { ...flags, dir: dirname(checkpoint) }, basename(checkpoint));
      });
  }
}

async function perform(action: Action, flags: CheckpointFlags, name = ''): Promise<void> {
  const { backend, region, endpoint } = flags;
  let { dir } = flags;
  const target = backend === 'local' ? undefined : (await loadOperations()).resolveTarget({ ...flags, backend });
  if (target) dir ??= `s3://${(await (await loadOperations()).describeStack(target)).checkpointBucket}/checkpoints`;
  if (!dir) {
    throw new UsageError("Say where the checkpoints are: --dir with the program's checkpointDir, or --backend aws.");
  }
  dir = isS3Uri(dir) ? dir.replace(/\/+$/, '') : resolve(dir);
  const store = createStore(target ?? { region, endpoint });
  try {
    await action(new CheckpointCatalog(store, dir, { warn: say }), dir, name, flags.json);
  } finally {
    store.close();
  }
}

const formatTime = (time: Date | string) => `${new Date(time).toISOString().slice(0, 19).replace('T', ' ')} UTC`;

const absent = (dir: string, name: string) =>
  new CheckpointError(
    `There is no checkpoint '${name}' in ${dir}. \`lambda-rdd checkpoints list\` shows what is there.`,
  );

const list: Action = async (catalog, dir, _name, json) => {
  const found = await catalog.list();
  if (json) return printJson(found);
  if (found.length === 0) return say(`There are no checkpoints in ${dir}.`);
  const rows = found.map(({ name, partitions, rows, bytes, createdAt }) => [
    name,
    formatCount(partitions),
    formatCount(rows),
    formatBytes(bytes),
    formatTime(createdAt),
  ]);
  printTable([['NAME', 'PARTITIONS', 'ROWS', 'SIZE', 'WRITTEN'], ...rows], [1, 2, 3]);
};

const show: Action = async (catalog, dir, name, json) => {
  const manifest = await catalog.read(name);
  if (!manifest) throw absent(dir, name);
  const { createdAt, fingerprint, parts } = manifest;
  const [rows, bytes] = (['rows', 'bytes'] as const).map((field) => parts.reduce((sum, part) => sum + part[field], 0));
  const uri = catalog.uriOf(name);
  const partitioner = manifest.partitioner?.kind;
  if (json) {
    return printJson({ name, uri, createdAt, partitions: parts.length, rows, bytes, partitioner, fingerprint, parts });
  }
  printTable([
    ['Name', name],
    ['Where', uri],
    ['Written', formatTime(createdAt)],
    ['Rows', formatCount(rows)],
    ['Size', formatBytes(bytes)],
    ['Partitioner', partitioner ?? 'none'],
    ['Fingerprint', fingerprint ?? 'none'],
  ]);
  console.log();
  const lines = parts.map((part, index) => [String(index), formatCount(part.rows), formatBytes(part.bytes), part.file]);
  printTable([['PARTITION', 'ROWS', 'SIZE', 'FILE'], ...lines], [0, 1, 2]);
};

const remove: Action = async (catalog, dir, name, json) => {
  if (!(await catalog.delete(name))) throw absent(dir, name);
  if (json) printJson({ deleted: catalog.uriOf(name) });
  else console.log(`Deleted ${catalog.uriOf(name)}`);
};
