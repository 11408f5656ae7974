import { compressionByName } from '../../formats/compressions/registry.js';
import type { FileSlice, InputFile } from '../../protocol/files.js';
import type { FileEnvironment } from './environment.js';

const MB = 2 ** 20;
const MAX_FILES_A_TASK = 400;
/** Local tasks cost nothing to start, and smaller tables suit the processor's caches. Past this, a shuffle would need two levels. */
const MAX_SMALL_PARTITIONS = 200;

export interface SplitRequest {
  readonly files: readonly InputFile[];
  readonly splittable: boolean;
  readonly minPartitions?: number;
}

type Sizing = Pick<FileEnvironment, 'remote' | 'parallelism' | 'memoryMb'>;

/** Lays the files end to end and cuts the row into partitions of about equal work. */
export function splitFiles({ files, splittable, minPartitions }: SplitRequest, env: Sizing): FileSlice[][] {
  if (files.length === 0) return [];
  const mostBytes = Math.min(128, Math.max(32, env.memoryMb / 8)) * MB;
  const allBytes = files.reduce((sum, file) => sum + file.size, 0);
  const wantedBytes = env.remote ? mostBytes : Math.min(mostBytes, Math.max(32 * MB, allBytes / MAX_SMALL_PARTITIONS));
  const openCost = wantedBytes / MAX_FILES_A_TASK;
  const weights = files.map(({ path, size }) => size * (compressionByName(path)?.expansion ?? 1) + openCost);
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const needed = Math.ceil((total - openCost) / wantedBytes);
  const count = Math.max(1, needed, minPartitions ?? defaultCount(total - openCost * files.length, needed, env));
  const share = total / count;

  const partitions: FileSlice[][] = [[]];
  let before = 0;
  let cuts = 1;
  for (const [index, file] of files.entries()) {
    const weight = weights[index];
    const canCut = splittable && !compressionByName(file.path) && file.size > 0;
    // A cut that falls near a file's edge moves there, which leaves small files whole.
    const margin = canCut ? Math.min(share / 4, weight / 2) : weight / 2;
    let start = 0;
    for (; cuts < count && cuts * share < before + weight - margin; cuts++) {
      const into = cuts * share - before;
      const end = into <= margin ? 0 : Math.floor((into / weight) * file.size);
      const open = partitions[partitions.length - 1];
      if (end > start) open.push({ file, start, end });
      if (open.length > 0 || canCut) partitions.push([]);
      start = end;
    }
    partitions[partitions.length - 1].push({ file, start, end: file.size });
    before += weight;
  }
  return unpack(partitions, count);
}

/** Enough to keep every container busy, in whole rounds, but no task so small that starting it is most of its work. */
function defaultCount(bytes: number, needed: number, { parallelism, remote }: Sizing): number {
  if (needed > parallelism) return remote ? needed : Math.ceil(needed / parallelism) * parallelism;
  return Math.min(parallelism, Math.ceil(bytes / (remote ? 8 * MB : MB)));
}

/** Files that cannot be cut swallow cuts. Packed files are then dealt out again, to come as near the count as can be. */
function unpack(partitions: FileSlice[][], count: number): FileSlice[][] {
  let result = partitions;
  while (result.length < count && result.some((slices) => slices.length > 1)) {
    let missing = count - result.length;
    result = result.flatMap((slices) => {
      const half = slices.length >> 1;
      return half > 0 && missing-- > 0 ? [slices.slice(0, half), slices.slice(half)] : [slices];
    });
  }
  return result;
}
