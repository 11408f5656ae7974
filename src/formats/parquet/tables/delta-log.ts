import type { Fields } from '../../../values/records.js';
import type { PlanEnvironment } from '../../format.js';
import { readAhead } from '../../read-ahead.js';
import { openParquet } from '../parquet-file.js';
import { openingParquet } from '../read-parquet.js';
import { addressIn, EmptyLogError, sizesIn } from './table-format.js';

const COMMITS_AHEAD = 16;
const COMMIT = /^(\d{20})\.json$/;
/** Whole, one of so many parts, or named by a UUID. */
const CHECKPOINT = /^(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10})|\.([\da-f-]{36}))?\.(parquet|json)$/;

type StringMap = Map<string, string | null> | Fields | null | undefined;

export interface AddedFile {
  readonly path: string;
  readonly size: number;
  readonly partitionValues: StringMap;
  readonly deletionVector?: { readonly pathOrInlineDv: string; readonly offset?: number | null } | null;
}

interface State {
  readonly files: readonly AddedFile[];
  readonly metaData: {
    readonly schemaString: string;
    readonly partitionColumns: readonly string[];
    readonly configuration: StringMap;
  };
  readonly protocol: { readonly minReaderVersion: number; readonly readerFeatures?: readonly string[] | null };
}

interface Action extends Partial<Omit<State, 'files'>> {
  readonly add?: AddedFile;
  readonly remove?: AddedFile;
  readonly sidecar?: { readonly path: string; readonly sizeInBytes: number };
}

/** A commit may add a file with a new deletion vector before it removes the same file with the old one. */
const keyOf = ({ path, deletionVector: vector }: AddedFile) =>
  `${decodeURIComponent(path)}\0${vector?.pathOrInlineDv ?? ''}\0${vector?.offset ?? ''}`;

/** The state after the last whole checkpoint and every commit since. */
export async function replayLog(root: string, env: PlanEnvironment): Promise<State> {
  const folder = `${root}/_delta_log`;
  const sizes = await sizesIn(folder, env.store);
  const names = namesToReplay([...sizes.keys()].sort());
  if (names.length === 0) throw new EmptyLogError('Its log has no commits.');
  const files = new Map<string, AddedFile>();
  let metaData: Action['metaData'];
  let protocol: Action['protocol'];
  const open = (name: string) => actionsIn(`${folder}/${name}`, sizes.get(name) ?? 0, env);
  async function apply(batches: Awaited<ReturnType<typeof open>>, isCheckpoint: boolean): Promise<void> {
    for await (const actions of batches) {
      for (const { add, remove, sidecar, ...action } of actions) {
        // A checkpoint's removals are only a record for vacuuming.
        if (remove && !isCheckpoint) files.delete(keyOf(remove));
        if (add) {
          const { path, size, partitionValues, deletionVector } = add;
          files.set(keyOf(add), { path, size: Number(size), partitionValues, deletionVector });
        }
        if (sidecar) {
          const address = addressIn(`${folder}/_sidecars`, decodeURIComponent(sidecar.path));
          await apply(await actionsIn(address, Number(sidecar.sizeInBytes), env), true);
        }
        metaData = action.metaData ?? metaData;
        protocol = action.protocol ?? protocol;
      }
    }
  }
  for await (const [name, batches] of readAhead(names, COMMITS_AHEAD, open)) {
    await apply(batches, !COMMIT.test(name));
  }
  if (!metaData || !protocol) throw new Error('it has no schema or no protocol');
  return { files: [...files.values()], metaData, protocol };
}

function namesToReplay(names: readonly string[]): string[] {
  const checkpoints = new Map<string, string[]>();
  let start = { version: -1, names: [] as string[] };
  let latest = -1;
  for (const name of names) {
    const [, version, parts = '1', uuid] = CHECKPOINT.exec(name) ?? COMMIT.exec(name) ?? [];
    if (version === undefined) continue;
    latest = Number(version);
    if (COMMIT.test(name)) continue;
    const key = `${version} ${parts} ${uuid}`;
    const found = [...(checkpoints.get(key) ?? []), name];
    checkpoints.set(key, found);
    if (found.length === Number(parts)) start = { version: latest, names: found };
  }
  const commits = names.filter((name) => Number(COMMIT.exec(name)?.[1]) > start.version);
  const gap = commits.findIndex((name, index) => Number.parseInt(name, 10) !== start.version + 1 + index);
  if (gap < 0 && start.version + commits.length === latest) return [...start.names, ...commits];
  throw new Error(`commit ${start.version + 1 + (gap < 0 ? commits.length : gap)} is missing`);
}

async function actionsIn(
  path: string,
  size: number,
  env: PlanEnvironment,
): Promise<AsyncIterable<Action[]> | Action[][]> {
  if (path.endsWith('.json')) {
    const lines = (await env.store.get(path)).toString().split('\n');
    return [lines.filter((line) => line.trim() !== '').map((line) => JSON.parse(line))];
  }
  const file = { path, size };
  const stored = (await openParquet(file, false, env)).schema.children.map(({ element }) => element.name);
  const columns = stored.filter((name) => ['add', 'sidecar', 'metaData', 'protocol'].includes(name));
  const open = openingParquet({ columns }, { ...env, warn: () => {} });
  return (await open({ file, start: 0, end: size })) as AsyncIterable<Action[]>;
}
