import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const INSTALLED = /^(.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/.][^\\/]*))(?:[\\/]|$)/;

/** The installed package that a file belongs to. A linked one has no `node_modules` in its real path. */
export function packageFolderOf(file: string): string | undefined {
  return INSTALLED.exec(file)?.[1];
}

export interface Manifest {
  readonly name?: string;
  readonly version?: string;
  readonly dependencies?: object;
  readonly optionalDependencies?: object;
  readonly peerDependencies?: object;
  readonly peerDependenciesMeta?: Readonly<Record<string, { readonly optional?: boolean }>>;
}

export function manifestOf(folder: string): Manifest {
  const file = join(folder, 'package.json');
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, '')) : {};
}

export function packageNameAt(folder: string): string {
  return INSTALLED.exec(folder)?.[2]?.replace('\\', '/') ?? manifestOf(folder).name ?? 'package';
}

/** The real folder of the package that `file` would get under this name. */
export function findPackage(name: string, file: string): string | undefined {
  // With a subpath, since a package may share its name with a module of Node's.
  const folders = createRequire(file).resolve.paths(`${name}/package.json`) ?? [];
  const found = folders.map((folder) => join(folder, name)).find((folder) => existsSync(folder));
  return found && realpathSync(found);
}
