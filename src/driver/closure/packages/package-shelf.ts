import { join, sep } from 'node:path';
import { type Asset, assetOf, contentHash } from '../../../protocol/asset.js';
import type { PackageEntry, PackagePlace } from '../../../protocol/shipped-modules.js';
import { requireHere } from '../../../require-here.js';
import { loadedScripts } from '../scripts.js';
import { archivePackage } from './package-archive.js';
import { digestPackage } from './package-digest.js';
import { findPackage, manifestOf, packageNameAt } from './package-folder.js';

function remember<Value>(known: Map<string, Value>, key: string, make: () => Value): Value {
  if (!known.has(key)) known.set(key, make());
  return known.get(key) as Value;
}

/**
 * The packages of one context. A local container loads them from the driver's disk. For a remote one, each is
 * archived once, and laid out again with its dependencies.
 */
export class PackageShelf {
  readonly #places = new Map<string, PackagePlace>();
  readonly #links = new Map<string, Record<string, string>>();
  readonly #archives = new Map<string, { asset: Asset; native: boolean }>();
  readonly #assets = new Map<string, readonly Asset[]>();
  readonly #digests = new Map<string, string>();
  readonly #names = new Map<string, string[]>();
  readonly #fingerprints = new Map<string, string>();
  readonly #options: { readonly remote: boolean; readonly externals: readonly string[] };

  constructor(options: { readonly remote: boolean; readonly externals: readonly string[] }) {
    this.#options = options;
  }

  placeOf(folder: string): PackagePlace {
    return remember(this.#places, folder, () => {
      const name = packageNameAt(folder);
      return this.#options.remote ? { name, folder, layout: this.#layOut(folder) } : { name, folder };
    });
  }

  /** One of `externals` that the driver itself lacks. */
  placeOfExternal(name: string): PackagePlace | undefined {
    return this.#options.externals.includes(name) ? this.placeOf(join(sep, 'node_modules', name)) : undefined;
  }

  assetsOf({ layout }: PackagePlace): readonly Asset[] {
    return (layout && this.#assets.get(layout)) || [];
  }

  /** The files of a package and of all it depends on: a version can stay the same through a patch or a reinstall. */
  fingerprintOf({ folder }: PackagePlace): string {
    const digestOf = (each: string): string => remember(this.#digests, each, () => digestPackage(each));
    return remember(this.#fingerprints, folder, () => contentHash(this.#withDependencies(folder).map(digestOf).join()));
  }

  /** Its name, and those of all that it depends on. */
  namesWithin({ folder }: PackagePlace): string[] {
    return remember(this.#names, folder, () => this.#withDependencies(folder).map(packageNameAt));
  }

  /** Whether the driver has loaded a native addon of the package, or of one that it depends on. */
  usesAddon({ folder }: PackagePlace): boolean {
    const addons = Object.keys(requireHere.cache).filter((file) => file.endsWith('.node'));
    return addons.some((file) => this.#withDependencies(folder).some((each) => file.startsWith(each + sep)));
  }

  #isExternal(folder: string): boolean {
    return this.#options.remote && this.#options.externals.includes(packageNameAt(folder));
  }

  /** The folders of a package's installed dependencies, by name. */
  #linksOf(folder: string): Record<string, string> {
    return remember(this.#links, folder, () => {
      if (this.#isExternal(folder)) return {};
      const manifest = manifestOf(folder);
      const needed = { ...manifest.dependencies, ...manifest.optionalDependencies };
      const links: Record<string, string> = {};
      for (const name of Object.keys({ ...needed, ...manifest.peerDependencies })) {
        const found = findPackage(name, join(folder, 'package.json')) ?? this.placeOfExternal(name)?.folder;
        // An optional peer is often a tool, such as TypeScript, that happens to be installed.
        const optionalPeer = !(name in needed) && manifest.peerDependenciesMeta?.[name]?.optional;
        if (!found || (optionalPeer && !loadedScripts().some(({ file }) => file.startsWith(found + sep)))) continue;
        links[name] = found;
      }
      return links;
    });
  }

  #withDependencies(root: string): string[] {
    const folders = new Set([root]);
    for (const folder of folders) for (const linked of Object.values(this.#linksOf(folder))) folders.add(linked);
    return [...folders];
  }

  #archiveOf(folder: string): { asset: Asset; native: boolean } {
    return remember(this.#archives, folder, () => {
      const { bytes, native } = archivePackage(folder);
      return { asset: assetOf(bytes), native };
    });
  }

  #layOut(root: string): string {
    const archiveOf = (folder: string) => (this.#isExternal(folder) ? undefined : this.#archiveOf(folder));
    const keys = new Map<string, string>();
    const contentOf = (folder: string): string => `${folder} ${archiveOf(folder)?.asset.hash}`;
    const keyOf = (folder: string): string =>
      remember(keys, folder, () => contentHash(this.#withDependencies(folder).map(contentOf).join()).slice(0, 16));
    const folders = this.#withDependencies(root);
    const entries = folders.map((folder): PackageEntry => {
      const links = Object.entries(this.#linksOf(folder)).map(([name, linked]) => [name, keyOf(linked)]);
      const { asset, native } = archiveOf(folder) ?? {};
      const name = packageNameAt(folder);
      return { name, key: keyOf(folder), archive: asset?.hash, native, links: Object.fromEntries(links) };
    });
    const layout = assetOf(Buffer.from(JSON.stringify(entries)));
    this.#assets.set(layout.hash, [layout, ...folders.flatMap((folder) => archiveOf(folder)?.asset ?? [])]);
    return layout.hash;
  }
}
