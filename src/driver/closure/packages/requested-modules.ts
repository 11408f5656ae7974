import { createRequire, isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  type PackageModule,
  type PackagePlace,
  packageNameOf,
  type ShippedModule,
} from '../../../protocol/shipped-modules.js';
import { requireHere } from '../../../require-here.js';
import { isLibraryFile } from '../call-site.js';
import { isOfAws } from '../capture/overlay.js';
import { fileOfUrl } from '../scripts.js';
import { findPackage, packageFolderOf } from './package-folder.js';
import type { PackageShelf } from './package-shelf.js';

const LIBRARY = 'lambda-rdd';

/** The modules that functions ask for with `import()` or `require`, each prepared once a context. */
export class RequestedModules {
  readonly #prepared = new Map<string, ShippedModule | undefined>();

  constructor(readonly shelf: PackageShelf) {}

  fileOfPackage(file: string, esm: boolean): PackageModule {
    const folder = packageFolderOf(file) as string;
    return { package: this.shelf.placeOf(folder), file: relative(folder, file).replaceAll(sep, '/'), esm };
  }

  /** Nothing for a module of Node's, and for one that is missing: the function may be ready for that. */
  prepare(specifier: string, importer: string, esm: boolean): ShippedModule | undefined {
    if (isBuiltin(specifier)) return undefined;
    const key = `${esm} ${importer} ${specifier}`;
    if (!this.#prepared.has(key)) this.#prepared.set(key, this.#prepare(specifier, importer, esm));
    return this.#prepared.get(key);
  }

  #prepare(specifier: string, importer: string, esm: boolean): ShippedModule | undefined {
    const file = fileOfSpecifier(specifier, importer);
    if (specifier === LIBRARY || (file && isLibraryFile(file)))
      return { code: entryCode(LIBRARY, esm), esm, links: {} };
    if (file) return packageFolderOf(file) ? this.fileOfPackage(file, esm) : this.#bundle(file, esm);
    const links = this.#linksFor([[specifier, importer]]);
    return Object.keys(links).length > 0 ? { code: entryCode(specifier, esm), esm, links } : undefined;
  }

  #linksFor(imports: readonly (readonly [specifier: string, importer: string])[]): Record<string, PackagePlace> {
    const links: Record<string, PackagePlace> = {};
    for (const [specifier, importer] of imports) {
      const name = packageNameOf(specifier);
      if (isBuiltin(specifier) || name === LIBRARY || !/^[@\w]/.test(name)) continue;
      const folder = findPackage(name, importer);
      const place = folder ? this.shelf.placeOf(folder) : this.shelf.placeOfExternal(name);
      if (place) links[name] = place;
    }
    return links;
  }

  /** One of the user's own files, with the others that it imports. */
  #bundle(file: string, esm: boolean, variables: readonly string[] = []): ShippedModule {
    const folder = dirname(file);
    const paths = { __filename: file, __dirname: folder, 'import.meta.filename': file, 'import.meta.dirname': folder };
    const constants = Object.entries({ ...paths, 'import.meta.url': pathToFileURL(file).href });
    for (const name of variables) constants.push([`process.env.${name}`, process.env[name] as string]);
    const { outputFiles, metafile } = (requireHere('esbuild') as typeof import('esbuild')).buildSync({
      stdin: { contents: entryCode(`./${relative(folder, file)}`, esm), resolveDir: folder },
      absWorkingDir: folder,
      bundle: true,
      packages: 'external',
      platform: 'node',
      target: 'node20',
      format: esm ? 'esm' : 'cjs',
      banner: { js: esm ? REQUIRE_IN_MODULE : '' },
      define: Object.fromEntries(constants.map(([name, value]) => [name, JSON.stringify(value)])),
      minifyWhitespace: true,
      metafile: true,
      write: false,
      logLevel: 'silent',
    });
    const code = outputFiles[0]?.text ?? '';
    const read = variables.length === 0 ? driverVariablesIn(code) : [];
    if (read.length > 0) return this.#bundle(file, esm, read);
    const imports = Object.entries(metafile.inputs).flatMap(([input, { imports }]) =>
      imports.filter(({ external }) => external).map(({ path }) => [path, resolve(folder, input)] as const),
    );
    return { code, esm, links: this.#linksFor(imports) };
  }
}

/** The environment variables that minified code reads by name, and that the driver has. */
function driverVariablesIn(code: string): string[] {
  const names = Array.from(code.matchAll(/\bprocess\.env(?:\.|\[")([A-Za-z_]\w*)/g), ([, name]) => name);
  const isAssigned = (name: string) =>
    new RegExp(`process\\.env(\\.|\\[")${name}("])?(\\?\\?|\\|\\||\\+)?=(?!=)`).test(code);
  return names.filter((name) => Object.hasOwn(process.env, name) && !isOfAws(name) && !isAssigned(name));
}

const REQUIRE_IN_MODULE = 'import{createRequire as _$create}from"node:module";const require=_$create(import.meta.url);';

function entryCode(specifier: string, esm: boolean): string {
  const quoted = JSON.stringify(specifier);
  return esm ? `import * as module from ${quoted}; export default module;` : `module.exports = require(${quoted});`;
}

/** The file that a path names. Nothing for the name of a package. */
export function fileOfSpecifier(specifier: string, importer: string): string | undefined {
  const path = fileOfUrl(specifier).replace(/^\/@fs\//, '/');
  if (!/^[.#]/.test(path) && !isAbsolute(path)) return undefined;
  const candidates = [resolve(dirname(importer), path)];
  // Vitest rewrites specifiers to paths from the project's root.
  for (let folder = dirname(importer); isAbsolute(path) && folder !== dirname(folder); folder = dirname(folder)) {
    candidates.push(join(folder, path));
  }
  const spellings = candidates.flatMap((each) => [each, each.replace(/\.([cm]?)js$/, '.$1ts'), `${each}.ts`]);
  for (const spelling of [path, ...spellings]) {
    try {
      return createRequire(importer).resolve(spelling);
    } catch {
      // Try the next.
    }
  }
  return undefined;
}
