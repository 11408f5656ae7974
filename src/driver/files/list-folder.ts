import { infoOf, isLink, namesIn, statPath } from '../../storage/folder-store-reading.js';
import { isS3Uri, type ObjectInfo, type ObjectStore } from '../../storage/object-store.js';

export interface Listed extends ObjectInfo {
  /** The names that lead from the listed folder to the file. */
  readonly names: readonly string[];
  readonly isBrokenLink?: boolean;
}

/** The files under a folder. `enters` spares a local walk the folders that cannot matter; S3 lists them regardless. */
export async function listFolder(
  store: ObjectStore,
  folder: string,
  enters: (names: readonly string[]) => boolean,
  startHint?: string,
): Promise<Listed[]> {
  const found: Listed[] = [];
  const prefix = folder.endsWith('/') ? folder : `${folder}/`;
  if (isS3Uri(folder)) {
    for await (const info of store.list(folder, startHint))
      found.push({ ...info, names: info.uri.slice(prefix.length).split('/') });
    return found;
  }
  const visit = (names: readonly string[], way: readonly string[]) => {
    const path = prefix + names.join('/');
    const stats = statPath(path);
    if (stats?.isFile()) found.push({ ...infoOf(path, stats), names });
    if (!stats && names.length > 0 && isLink(path))
      found.push({ uri: path, size: 0, version: '', modifiedMs: 0, names, isBrokenLink: true });
    if (!stats?.isDirectory() || (names.length > 0 && !enters(names))) return;
    // A link may lead back to a folder on the way here.
    const identity = `${stats.dev}-${stats.ino}`;
    if (!way.includes(identity)) for (const name of namesIn(path)) visit([...names, name], [...way, identity]);
  };
  visit([], []);
  return found;
}
