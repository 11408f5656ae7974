import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { ArchiveListing, PackageEntry, PackageLayout, PackagePlace } from '../../protocol/shipped-modules.js';
import { requireHere } from '../../require-here.js';

export interface Installer {
  readonly asset: (hash: string) => Promise<Uint8Array>;
  readonly tempDir: string;
}

export interface InstalledPackage {
  /** Absent for one of `externals` that the container lacks. */
  readonly folder: string | undefined;
  /** The packages, among it and its dependencies, that hold a native addon. */
  readonly native: readonly string[];
}

const installed = new Map<string, InstalledPackage>();

/** Makes `name` resolve to a package's folder for the code beside or under `modulesFolder`. */
export function linkPackage(modulesFolder: string, name: string, folder: string | undefined): void {
  const link = join(modulesFolder, name);
  if (!folder || existsSync(link)) return;
  mkdirSync(dirname(link), { recursive: true });
  symlinkSync(folder, link, 'junction');
}

function unpack(archive: Uint8Array, folder: string): void {
  const bytes = (requireHere('node:zlib') as typeof import('node:zlib')).gunzipSync(archive);
  let offset = 4 + bytes.readUInt32LE(0);
  const listing: ArchiveListing = JSON.parse(bytes.toString('utf8', 4, offset));
  // Under another name until it is whole: the temporary folder outlives a process that dies here.
  const draft = `${folder}.partial`;
  rmSync(draft, { recursive: true, force: true });
  for (const each of new Set(['.', ...listing.map(([path]) => dirname(path))]))
    mkdirSync(join(draft, each), { recursive: true });
  for (const [path, length, executable] of listing) {
    writeFileSync(join(draft, path), bytes.subarray(offset, offset + length), { mode: executable ? 0o755 : 0o644 });
    offset += length;
  }
  renameSync(draft, folder);
}

/** Where Node finds it: in a layer, through NODE_PATH, or beside the handler. */
function findExternal(name: string): string | undefined {
  const folders = (requireHere.resolve.paths(`${name}/package.json`) ?? []).map((folder) => join(folder, name));
  const found = folders.find((folder) => existsSync(folder));
  return found && realpathSync(found);
}

/** Each package gets a `node_modules` of its own, with links to its dependencies beside it. */
async function install(hash: string, { asset, tempDir }: Installer): Promise<InstalledPackage> {
  const layout: PackageLayout = JSON.parse(Buffer.from(await asset(hash)).toString());
  const homeOf = ({ key }: PackageEntry): string => join(tempDir, 'packages', key, 'node_modules');
  const folders = new Map(
    layout.map((entry) => [entry.key, entry.archive ? join(homeOf(entry), entry.name) : findExternal(entry.name)]),
  );
  const absent = layout.filter(({ archive, key }) => archive && !existsSync(folders.get(key) as string));
  const archives = await Promise.all(absent.map(({ archive }) => asset(archive as string)));
  for (const [index, { key }] of absent.entries()) {
    const folder = folders.get(key) as string;
    if (!existsSync(folder)) unpack(archives[index] as Uint8Array, folder);
  }
  for (const entry of layout) {
    for (const [name, key] of Object.entries(entry.links)) linkPackage(homeOf(entry), name, folders.get(key));
  }
  const native = layout.filter((entry) => entry.native).map((entry) => entry.name);
  return { folder: folders.get(layout[0]?.key ?? ''), native };
}

export async function installPackage({ layout }: PackagePlace, installer: Installer): Promise<void> {
  if (layout && !installed.has(layout)) installed.set(layout, await install(layout, installer));
}

export function installedPackage({ layout, folder }: PackagePlace): InstalledPackage {
  return layout ? (installed.get(layout) as InstalledPackage) : { folder, native: [] };
}
