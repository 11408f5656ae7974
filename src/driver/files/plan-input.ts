import { createHash } from 'node:crypto';
import { concurrently } from '../../concurrently.js';
import { charsetNamed } from '../../formats/text/charset.js';
import type { InputFile, InputSplit } from '../../protocol/files.js';
import { isS3Uri } from '../../storage/object-store.js';
import { withFolderColumns } from './discover-columns.js';
import type { FileEnvironment } from './environment.js';
import type { FileSource } from './file-sources.js';
import { findFiles } from './find-files.js';
import { refineSlices } from './refine-slices.js';
import { splitFiles } from './split-files.js';
import { stageFiles, stagingAddress } from './transfer.js';

export interface InputPlan {
  readonly splits: InputSplit[];
  /** Stands for the format, the options and the version of each file. */
  readonly identity: string;
  /** Uploads again the copy of a local file that was lost. False if the address is no such copy. */
  restage(uri: string): Promise<boolean>;
}

/** Finds a source's files and deals them out to partitions. Tasks list nothing after this. */
export async function planInput(source: FileSource, env: FileEnvironment): Promise<InputPlan> {
  const { format, minPartitions } = source;
  if ('encoding' in format && format.encoding) await charsetNamed(format.encoding);
  const found = (await concurrently(source.addresses, (address) => filesAt(address, source, env))).flat();
  const files = found.map((file) =>
    env.remote && !isS3Uri(file.path) ? { ...file, stagedAt: stagingAddress(file, env.root) } : file,
  );
  await stageFiles(files, env);
  const splittable = format.kind !== 'wholeText' && format.kind !== 'binary';
  const partitions = await refineSlices(splitFiles({ files, splittable, minPartitions }, env), format, env);
  const identity = createHash('sha256')
    .update(JSON.stringify([format, minPartitions, found]))
    .digest('hex');
  const comparesHeaders = format.kind === 'csv' && files.length > 1;
  return {
    splits: partitions.map((slices) => ({ format, slices, ...(comparesHeaders && { source: identity }) })),
    identity,
    async restage(uri) {
      const lost = files.find(({ stagedAt }) => stagedAt === uri);
      if (lost) await stageFiles([lost], env, true);
      return lost !== undefined;
    },
  };
}

async function filesAt(
  address: string,
  { base, format }: FileSource,
  { store, warn }: FileEnvironment,
): Promise<InputFile[]> {
  const found = await findFiles(store, address, base);
  if (found.isDeltaTable && format.kind === 'parquet') {
    warn(
      `${address} is a Delta table. Its log is not read, so rows that it has since changed or deleted come too. ` +
        "Pass the paths of the table's current files instead.",
    );
  }
  if (format.kind === 'csv' || format.kind === 'jsonLines' || format.kind === 'parquet') {
    return withFolderColumns(store, found);
  }
  return found.files.map(({ uri, size, version }) => ({ path: uri, size, version }));
}
