import { concurrently } from '../../concurrently.js';
import type { FileSlice, InputFile } from '../../protocol/files.js';
import type { Partitions, PlanEnvironment } from '../format.js';
import { isCut, unstaged } from '../stored-file.js';
import { openParquet } from './parquet-file.js';

/** A Parquet file cannot be cut finer than its row groups. */
export async function dropSlicesWithoutRows(partitions: Partitions, env: PlanEnvironment): Promise<Partitions> {
  const slicesOf = new Map<InputFile, FileSlice[]>();
  for (const slice of partitions.flat().filter(isCut))
    slicesOf.set(slice.file, [...(slicesOf.get(slice.file) ?? []), slice]);
  const idle = await concurrently([...slicesOf], async ([file, slices]) => {
    const { groupsOf } = await openParquet(unstaged(file), false, env);
    const without = slices.filter((slice) => groupsOf(slice).length === 0);
    return without.length === slices.length ? without.slice(1) : without;
  });
  const dropped = new Set(idle.flat());
  return partitions
    .map((slices) => slices.filter((slice) => !dropped.has(slice)))
    .filter((slices) => slices.length > 0);
}
