import { createHash } from 'node:crypto';
import { concurrently } from '../../concurrently.js';
import type { Planner } from '../../formats/format.js';
import { readerOf } from '../../formats/registry.js';
import type { InputFile, InputSplit } from '../../protocol/files.js';
import { isS3Uri } from '../../storage/object-store.js';
import { refuseArchived } from './archived-files.js';
import { withFolderColumns } from './discover-columns.js';
import type { FileEnvironment } from './environment.js';
import { FileScanner } from './file-scanner.js';
import type { FileSource } from './file-sources.js';
import { type Found, findFiles, NoMatchError } from './find-files.js';
import { type InputLayout, InputUnits } from './input-units.js';
import { splitFiles } from './split-files.js';
import { stageFiles, stagingAddress } from './transfer.js';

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
  const { minPartitions, withPath } = source;
  const reader = readerOf(source.format.kind);
  await reader.check?.(source.format);
  const scanner = new FileScanner(source, env);
  const planner = await reader.planner?.(source.format, scanner.environment);
  const { found, saved } = await filesOf(source, planner, env);
  const files = found.map((file) =>
    env.remote && !isS3Uri(file.path) ? { ...file, stagedAt: stagingAddress(file, env.root) } : file,
  );
  await stageFiles(files, env);
  const units = new InputUnits(files);
  const { partitions, format, trustedFolders } = await scanner.planReadable(files, async (readable) => {
    const cut = units.arrange(
      splitFiles({ files: readable, splittable: reader.isSplittable, minPartitions }, env),
      layout,
    );
    const refined = await planner?.refine(cut);
    return {
      partitions: refined?.partitions ?? cut,
      format: { ...source.format, ...refined?.agreed },
      trustedFolders: reader.trustsSavedFolders ? saved : refined?.trustedFolders,
    };
  });
  const identity = createHash('sha256')
    .update(JSON.stringify([format, minPartitions, found, layout, withPath, source.onBadFile]))
    .digest('hex');
  const shared = {
    format,
    ...(files.length > 1 && { source: identity }),
    ...(withPath && { withPath }),
    ...(trustedFolders?.length && { trustedFolders }),
  };
  return {
    files,
    units,
    splits: partitions.map((slices) => ({ ...shared, slices })),
    identity,
    async restage(uri) {
      const lost = files.find(({ stagedAt }) => stagedAt === uri);
      if (lost) await stageFiles([lost], env, true);
      return lost !== undefined;
    },
  };
}

async function filesOf(
  source: FileSource,
  planner: Planner | undefined,
  { store }: FileEnvironment,
): Promise<{ found: InputFile[]; saved: string[] }> {
  const nothing: Found = { files: [], markers: [], seen: [] };
  const orNothing = (error: unknown) =>
    source.allowEmpty && error instanceof NoMatchError ? nothing : Promise.reject(error);
  const paths = await concurrently(source.addresses, async (address) => {
    const table = await planner?.tableAt?.(address);
    return { address, table, found: table ? nothing : await findFiles(store, address, source.base).catch(orNothing) };
  });
  const { listed, saved } = readerOf(source.format.kind).hasFolderColumns
    ? await withFolderColumns(
        store,
        paths.map(({ found }) => found),
      )
    : {
        listed: paths.map(({ found }) => found.files.map(({ uri, size, version }) => ({ path: uri, size, version }))),
        saved: [],
      };
  const chosen = await concurrently([...paths.entries()], async ([index, { address, table, found }]) => {
    const files = listed[index];
    return table ?? planner?.sift?.({ address, files, seen: found.seen }) ?? files;
  });
  await refuseArchived(
    store,
    chosen.flat(),
    paths.flatMap(({ found }) => found.files),
  );
  return { found: chosen.flat(), saved };
}
