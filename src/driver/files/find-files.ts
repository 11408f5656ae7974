import { InputError } from '../../errors.js';
import { statPath } from '../../storage/folder-store-reading.js';
import { isS3Uri, type ObjectStore } from '../../storage/object-store.js';
import { toAddress, withoutEndSlash } from './address.js';
import { listBetweenCommits, unfinishedSave } from './list-between-commits.js';
import type { Listed } from './list-folder.js';
import { isHidden, JOURNAL, SUCCESS } from './output-names.js';

const GLOB_SIGNS = /[*?[{]/;

/** What one path stands for. */
export interface Found {
  /** In name order. */
  readonly files: readonly Listed[];
  /** The `_SUCCESS` files among them. */
  readonly markers: readonly Listed[];
  /** The address of all that was listed, wanted or not. */
  readonly seen: readonly string[];
}

/** A path matches no file. */
export class NoMatchError extends InputError {}

/** A local walk looks into these too, as a listing of S3 does, so that a table's log is seen. */
const mayBeLog = (names: readonly string[]) => /^(_delta_log|metadata|\.hoodie)$/.test(names[names.length - 1]);

/** A path is taken as it is written if that finds anything: names may hold brackets and commas. */
export async function findFiles(store: ObjectStore, address: string, base: string): Promise<Found> {
  const found = (await findLiteral(store, address)) ?? (await findByGlob(store, address));
  if (found) return found;
  const several = address.split(/,(?![^{]*\})/);
  if (several.length > 1 && !several.includes('')) {
    const lists = await Promise.allSettled(several.map((path) => findFiles(store, toAddress('', path, base), base)));
    const all = lists.flatMap((list) => (list.status === 'fulfilled' ? [list.value] : []));
    if (all.length === several.length) {
      return {
        files: all.flatMap(({ files }) => files),
        markers: all.flatMap(({ markers }) => markers),
        seen: all.flatMap(({ seen }) => seen),
      };
    }
  }
  const stats = isS3Uri(address) ? undefined : statPath(address);
  if (stats && !stats.isDirectory()) {
    throw new InputError(`${address} is a pipe or a device, which cannot be read twice. Copy its data to a file.`);
  }
  const hint = stats ? 'The folder is empty, but for any names that start with _ or a dot.' : 'Check the path.';
  throw new NoMatchError(`No file matches ${address}. ${hint}`);
}

async function findLiteral(store: ObjectStore, address: string): Promise<Found | undefined> {
  // Keys seldom hold a star, so a glob is spared two requests.
  if (isS3Uri(address) && address.includes('*')) return undefined;
  const file = await store.stat(address);
  // Some tools mark an S3 folder with an empty object of its name.
  if (file && (file.size > 0 || !isS3Uri(address))) return { files: [{ ...file, names: [] }], markers: [], seen: [] };
  const isWanted = (names: readonly string[]) => !names.some(isHidden);
  const listed = await listBetweenCommits(
    store,
    withoutEndSlash(address),
    (names) => isWanted(names) || mayBeLog(names),
  );
  const found = select(listed, isWanted);
  if (found.files.length > 0 || listed.some(({ names }) => names.join('/') === SUCCESS)) return found;
  return file && { files: [{ ...file, names: [] }], markers: [], seen: [] };
}

async function findByGlob(store: ObjectStore, address: string): Promise<Found | undefined> {
  const segments = withoutEndSlash(address).split(process.platform === 'win32' ? /[\\/]/ : '/');
  const isPattern = (segment: string, index: number) =>
    GLOB_SIGNS.test(segment) && (isS3Uri(address) ? index > 2 : !statPath(segments.slice(0, index + 1).join('/')));
  const first = segments.findIndex(isPattern);
  if (first < 0) return undefined;
  const pattern = segments.slice(first);
  const { default: picomatch } = await import('picomatch');
  // Parentheses and bars are ordinary in file names.
  const glob = pattern.join('/').replace(/(?<!\\)[()|]/g, '\\$&');
  const matches = picomatch(glob, { dot: true, nonegate: true, noextglob: true, posix: true });
  const isSkipped = (name: string) => isHidden(name) && !pattern.some((segment) => segment[0] === name[0]);
  /** A folder that matches stands for all that is in it. */
  const isWanted = (names: readonly string[]) =>
    names.some((_, last) => {
      const way = names.slice(0, last + 1);
      return matches(way.join('/')) && !way.some(isSkipped) && !names.slice(last + 1).some(isHidden);
    });
  const depth = glob.includes('**') ? Number.POSITIVE_INFINITY : pattern.length;
  const enters = (names: readonly string[]) =>
    (names.length < depth && !names.some(isSkipped)) || isWanted(names) || mayBeLog(names);
  const folder = `${segments.slice(0, first).join('/')}/`;
  const start = pattern[0].split(/[*?[{\\]/)[0];
  // A pattern for parts must see the journal and _SUCCESS beside them.
  const found = select(
    await listBetweenCommits(store, folder, enters, 'part-'.startsWith(start.slice(0, 5)) ? '' : start),
    isWanted,
  );
  return found.files.length > 0 ? found : undefined;
}

function select(listed: readonly Listed[], isWanted: (names: readonly string[]) => boolean): Found {
  const files = listed.filter(({ names }) => isWanted(names) && !names.at(-1)?.endsWith('_$folder$'));
  const broken = files.find(({ isBrokenLink }) => isBrokenLink);
  if (broken) {
    throw new InputError(`${broken.uri} is a link that leads nowhere. Restore what it points to, or remove it.`);
  }
  const named = (name: string) => listed.filter(({ names }) => names.at(-1) === name);
  const markers = named(SUCCESS);
  for (const { uri, names } of named(JOURNAL)) {
    const folder = uri.slice(0, -JOURNAL.length);
    const isRead = names.length === 1 || files.some((file) => file.uri.startsWith(folder));
    if (isRead && !markers.some((marker) => marker.uri === folder + SUCCESS)) throw unfinishedSave(folder);
  }
  return { files: files.sort(byName), markers, seen: listed.map(({ uri }) => uri) };
}

function byName({ names: a }: Listed, { names: b }: Listed): number {
  const level = a.findIndex((name, index) => name !== b[index]);
  if (level < 0 || level >= b.length) return a.length - b.length;
  // Past part-99999 the numbers grow a digit.
  const areParts =
    a[level].length !== b[level].length && [a, b].every((names) => /^part-\d{5,}(\.|$)/.test(names[level]));
  const byNumber = areParts ? Number.parseInt(a[level].slice(5), 10) - Number.parseInt(b[level].slice(5), 10) : 0;
  return byNumber || (a[level] < b[level] ? -1 : 1);
}
