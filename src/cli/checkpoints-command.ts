import { basename, dirname, resolve } from 'node:path';
import type { Command } from 'commander';
import { formatBytes, formatCount } from '../driver/insight/format.js';
import { CheckpointError, UsageError } from '../errors.js';
import { CheckpointCatalog } from '../storage/checkpoint/catalog.js';
import { blocksByPartition, totalOf } from '../storage/checkpoint/manifest.js';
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
  const [whole, unfinished] = [await catalog.list(), await catalog.listUnfinished()];
  const found = [
    ...whole.map((info) => ({ ...info, state: 'saved' as const })),
    ...unfinished.map((info) => ({ ...info, state: 'unfinished' as const })),
  ].sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name));
  if (json) return printJson(found);
  if (found.length === 0) return say(`There are no checkpoints in ${dir}.`);
  const rows = found.map((info) => [
    info.name,
    info.state === 'saved' ? formatCount(info.partitions) : '',
    formatCount(info.rows),
    formatBytes(info.bytes),
    formatTime(info.createdAt),
    info.state === 'saved' ? info.state : `unfinished: ${formatCount(info.pieces)} kept for the next run`,
  ]);
  printTable([['NAME', 'PARTITIONS', 'ROWS', 'SIZE', 'WRITTEN', 'STATE'], ...rows], [1, 2, 3]);
};

const show: Action = async (catalog, dir, name, json) => {
  const manifest = await catalog.read(name);
  if (!manifest) {
    const unfinished = (await catalog.listUnfinished()).find((info) => info.name === name);
    if (!unfinished) throw absent(dir, name);
    throw new CheckpointError(
      `Checkpoint '${name}' is unfinished. Run its program again, which reuses the ${formatCount(unfinished.pieces)} pieces that are done.`,
    );
  }
  const { createdAt, fingerprint } = manifest;
  const partitions = blocksByPartition(manifest);
  const parts = partitions.flatMap((blocks, partition) => blocks.map((block) => ({ partition, ...block })));
  const [rows, bytes] = [totalOf(parts, 'rows'), totalOf(parts, 'bytes')];
  const uri = catalog.uriOf(name);
  const partitioner = manifest.partitioner?.kind;
  if (json) {
    return printJson({
      name,
      uri,
      createdAt,
      partitions: partitions.length,
      rows,
      bytes,
      partitioner,
      fingerprint,
      parts,
    });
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
  const lines = parts.map((part) => [
    String(part.partition),
    formatCount(part.rows),
    formatBytes(part.bytes),
    part.file,
  ]);
  printTable([['PARTITION', 'ROWS', 'SIZE', 'FILE'], ...lines], [0, 1, 2]);
};

const remove: Action = async (catalog, dir, name, json) => {
  if (!(await catalog.delete(name))) throw absent(dir, name);
  if (json) printJson({ deleted: catalog.uriOf(name) });
  else console.log(`Deleted ${catalog.uriOf(name)}`);
};
