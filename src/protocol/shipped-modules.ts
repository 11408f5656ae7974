/** Where a container finds an npm package. */
export interface PackagePlace {
  readonly name: string;
  /** On the driver's disk. A local container loads it from there. */
  readonly folder: string;
  /** For a remote container, the asset that holds its `PackageLayout`. */
  readonly layout?: string;
}

/** A package and then all that it depends on. */
export type PackageLayout = readonly PackageEntry[];

export interface PackageEntry {
  readonly name: string;
  /** Names this copy with its dependencies, so that two layouts which share it load it once. */
  readonly key: string;
  /** The asset that holds its files. Absent for one of `externals`, which the container already has. */
  readonly archive?: string;
  /** Whether its files hold a native addon. */
  readonly native?: boolean;
  /** The keys of its dependencies, by the names it imports them under. */
  readonly links: Readonly<Record<string, string>>;
}

/** An archive is gzip of: the length of this list as four bytes, the list as JSON, then the files' bytes. */
export type ArchiveListing = readonly (readonly [path: string, bytes: number, executable: boolean])[];

/** One file of a package. */
export interface PackageModule {
  readonly package: PackagePlace;
  readonly file: string;
  readonly esm: boolean;
}

/** Generated code whose default export, or `module.exports`, is the module that a function asks for. */
export interface BundledModule {
  readonly code: string;
  readonly esm: boolean;
  /** What the code imports, by name. */
  readonly links: Readonly<Record<string, PackagePlace>>;
}

export type ShippedModule = PackageModule | BundledModule;

/** The package of a bare specifier: `@scope/name` of `@scope/name/sub`. */
export function packageNameOf(specifier: string): string {
  return specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
}
