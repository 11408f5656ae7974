import { createHash } from 'node:crypto';
import { concurrently } from '../../concurrently.js';
import type { Partitions, PlanEnvironment } from '../../formats/format.js';
import { readerOf } from '../../formats/registry.js';
import { isCut, unstaged } from '../../formats/stored-file.js';
import type { InputFile, InputSplit, Settings } from '../../protocol/files.js';
import { isS3Uri } from '../../storage/object-store.js';
import { withFolderColumns } from './discover-columns.js';
import type { FileEnvironment } from './environment.js';
import type { FileSource } from './file-sources.js';
import { findFiles } from './find-files.js';
import { type InputLayout, InputUnits } from './input-units.js';
import { splitFiles } from './split-files.js';
import { stageFiles, stagingAddress } from './transfer.js';

/** Up to this much, scanning in the driver is quicker than a round of tasks. */
const DRIVER_SCAN_BYTES = 4 * 2 ** 20;

export interface InputPlan {
  readonly files: readonly InputFile[];
  readonly splits: InputSplit[];
  readonly units: InputUnits;
  /** Stands for the format, the options and the version of each file. */
  readonly identity: string;
  /** Uploads again the copy of a local file that was lost. False if the address is no such copy. */
  restage(uri: string): Promise<boolean>;
}

/** Finds a source's files and deals them out to partitions. Tasks list nothing after this. */
export async function planInput(
  source: FileSource,
  env: FileEnvironment,
  layout: InputLayout = 'even',
): Promise<InputPlan> {
  const { format, minPartitions } = source;
  const reader = readerOf(format.kind);
  await reader.check?.(format);
  const found = (await concurrently(source.addresses, (address) => filesAt(address, source, env))).flat();
  const files = found.map((file) =>
    env.remote && !isS3Uri(file.path) ? { ...file, stagedAt: stagingAddress(file, env.root) } : file,
  );
  await stageFiles(files, env);
  const units = new InputUnits(files);
  let partitions: Partitions = units.arrange(
    splitFiles({ files, splittable: reader.isSplittable, minPartitions }, env),
    layout,
  );
  if (reader.refine && partitions.some((slices) => slices.some(isCut))) {
    partitions = await reader.refine(partitions, format, planEnvironment(format, env));
  }
  const identity = createHash('sha256')
    .update(JSON.stringify([format, minPartitions, found, layout]))
    .digest('hex');
  return {
    files,
    units,
    splits: partitions.map((slices) => ({ format, slices, ...(files.length > 1 && { source: identity }) })),
    identity,
    async restage(uri) {
      const lost = files.find(({ stagedAt }) => stagedAt === uri);
      if (lost) await stageFiles([lost], env, true);
      return lost !== undefined;
    },
  };
}

function planEnvironment(format: Settings, env: FileEnvironment): PlanEnvironment {
  const { store, memoryMb, warn } = env;
  const reader = readerOf(format.kind);
  return {
    store,
    memoryMb,
    warn,
    scan: (slices) =>
      slices.reduce((sum, { start, end }) => sum + end - start, 0) <= DRIVER_SCAN_BYTES
        ? concurrently(slices, async (slice) => reader.scan?.({ ...slice, file: unstaged(slice.file) }, format, env))
        : env.runProbes(slices.map((slice) => ({ kind: 'scan', format, slice }))),
  };
}

async function filesAt(
  address: string,
  { base, format }: FileSource,
  { store, warn }: FileEnvironment,
): Promise<InputFile[]> {
  const found = await findFiles(store, address, base);
  const reader = readerOf(format.kind);
  if (found.isDeltaTable && reader.readsTables) {
    warn(
      `${address} is a Delta table. Its log is not read, so rows that it has since changed or deleted come too. ` +
        "Pass the paths of the table's current files instead.",
    );
  }
  if (reader.hasFolderColumns) {
    return withFolderColumns(store, found);
  }
  return found.files.map(({ uri, size, version }) => ({ path: uri, size, version }));
}
