import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { isBuiltin, register } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ClosureError } from '../../errors.js';
import { contentHash } from '../../protocol/asset.js';
import { type NodeDetails, type NodeOf, packagesOf } from '../../protocol/shipped-graph.js';
import type { BundledModule, ShippedModule } from '../../protocol/shipped-modules.js';
import { requireHere } from '../../require-here.js';
import { privateFields } from '../../shipping/private-state.js';
import { packageClasses } from '../../shipping/standard-classes.js';
import { UNNAMED_BUILT_INS } from '../../shipping/standard-objects.js';
import { TASK_LIBRARY } from '../../shipping/task-library.js';
import { classIdentities } from '../../values/class-identities.js';
import { type Installer, installedPackage, installPackage, linkPackage } from './packages.js';

export type { Installer } from './packages.js';

const LIBRARY_KEY = 'lambda-rdd.task-library';

const bundleFiles = new WeakMap<BundledModule, string>();
/** ES modules cannot be loaded while a value is built, so they are loaded before. A failure waits for its first use. */
let preloaded = new WeakMap<ShippedModule, () => unknown>();

/** How many times the packages have been forgotten. Node keeps an ES module for good, so it is in their addresses. */
let generation = 0;
const GENERATION_HOOK = `export async function resolve(specifier, context, next) {
  const found = await next(specifier, context);
  const [mark] = /lambda-rdd-copy=\\d+$/.exec(context.parentURL) ?? [];
  if (!mark || !found.url.startsWith('file:') || found.url.endsWith(mark)) return found;
  return { ...found, url: found.url + (found.url.includes('?') ? '&' : '?') + mark };
}`;

/** The next use of a package, or of a file of the user's, loads it anew. An addon can be loaded only once. */
export function forgetModules(): void {
  if (generation++ === 0) register(`data:text/javascript,${encodeURIComponent(GENERATION_HOOK)}`);
  preloaded = new WeakMap();
  for (const file in requireHere.cache) {
    if (/[\\/](node_)?modules[\\/]/.test(file) && !file.endsWith('.node')) delete requireHere.cache[file];
  }
}

const urlOf = (file: string): string => pathToFileURL(file).href + (generation ? `?lambda-rdd-copy=${generation}` : '');

/** Lets a bundled module import `taskContext` and the like. */
function writeLibrary(modulesFolder: string): void {
  Reflect.set(globalThis, Symbol.for(LIBRARY_KEY), TASK_LIBRARY);
  const lines = Object.keys(TASK_LIBRARY).map(
    (name) => `exports.${name} = globalThis[Symbol.for('${LIBRARY_KEY}')].${name};`,
  );
  mkdirSync(join(modulesFolder, 'lambda-rdd'), { recursive: true });
  writeFileSync(join(modulesFolder, 'lambda-rdd', 'index.js'), lines.join('\n'));
  writeFileSync(join(modulesFolder, 'lambda-rdd', 'package.json'), '{"main":"index.js"}');
}

/** Also if it was written before: the scratch folder may have been cleaned since. */
function writeBundle(module: BundledModule): string {
  const file = bundleFiles.get(module) as string;
  if (existsSync(file)) return file;
  const folder = dirname(file);
  const modulesFolder = join(folder, 'node_modules');
  writeLibrary(modulesFolder);
  for (const [name, place] of Object.entries(module.links))
    linkPackage(modulesFolder, name, installedPackage(place).folder);
  writeFileSync(file, module.code);
  return file;
}

function fileOf(module: ShippedModule): string {
  const absent = packagesOf(module).find((place) => !installedPackage(place).folder);
  if (absent) {
    throw new ClosureError(
      `The package ${absent.name} is listed in externals, but the container does not have it. Add it to a layer of the stack, or take it out of externals.`,
    );
  }
  if ('code' in module) return writeBundle(module);
  return join(installedPackage(module.package).folder as string, module.file);
}

/** An addon that was built for the driver's machine is the likeliest reason why a shipped package does not load. */
function explain(error: unknown, module: ShippedModule): unknown {
  const place = packagesOf(module).find((each) => installedPackage(each).native.length > 0);
  if (!place) return error;
  return new ClosureError(
    `The package ${place.name} holds a native addon, and did not load in the container (${process.platform} ${process.arch}): ` +
      `${String((error as Error)?.message).split('\n')[0]}. Put a build for that platform in a layer, and pass externals: ['${place.name}'] to createContext.`,
    { cause: error },
  );
}

function requireModule(module: ShippedModule): unknown {
  try {
    return requireHere(fileOf(module));
  } catch (error) {
    throw explain(error, module);
  }
}

async function importModule(module: ShippedModule): Promise<{ namespace: unknown }> {
  try {
    const namespace = await import(urlOf(fileOf(module)));
    return { namespace: 'code' in module ? namespace.default : namespace };
  } catch (error) {
    throw explain(error, module);
  }
}

/** Puts a module's files in place. Rejects only if an asset cannot be had or the disk is full. */
export async function prepareModule(module: ShippedModule, installer: Installer): Promise<void> {
  for (const place of packagesOf(module)) await installPackage(place, installer);
  if (!('code' in module)) return;
  const folder = join(installer.tempDir, 'modules', contentHash(JSON.stringify(module)));
  bundleFiles.set(module, join(folder, module.esm ? 'index.mjs' : 'index.cjs'));
}

export async function preloadModule(module: ShippedModule): Promise<void> {
  if (!module.esm || preloaded.has(module)) return;
  const outcome = await importModule(module).then(
    ({ namespace }) =>
      () =>
        namespace,
    (error) => () => {
      throw error;
    },
  );
  preloaded.set(module, outcome);
}

function follow(root: unknown, path: readonly string[], what: string): unknown {
  const value = path.reduce((owner, key) => (owner as Record<string, unknown> | undefined)?.[key], root);
  if (value !== undefined) return value;
  throw new ClosureError(
    `The function uses ${path.join('.')} of ${what}, which the driver has and the container (Node ${process.versions.node}) lacks. ` +
      'If the program adds it while it runs, add it inside the function too, or with perContainer.',
  );
}

export function exportedValue([, { module, path, class: identity }]: NodeOf<'export'>): unknown {
  const exports = module.esm ? preloaded.get(module)?.() : requireModule(module);
  const value = follow(exports, path, `the package ${module.package.name}`) as { prototype: object };
  if (identity) {
    classIdentities.set(value.prototype, identity);
    if (identity.privates) privateFields.set(value.prototype, identity.privates);
    packageClasses.set(value.prototype, value);
  }
  return value;
}

export function builtinValue({ module, path }: NodeDetails['builtin']): unknown {
  if (Object.hasOwn(UNNAMED_BUILT_INS, path[0] ?? '')) return UNNAMED_BUILT_INS[path[0] as string];
  return follow(module === null ? globalThis : requireHere(`node:${module}`), path, module ?? 'the global object');
}

/** What a shipped function has for `import()` or `require`. */
export function moduleLoader({ esm, modules }: NodeDetails['loader']): (specifier: string) => unknown {
  const shipped = new Map(modules);
  // Now, because repeated set-up may not write.
  for (const module of shipped.values()) if ('code' in module) writeBundle(module);
  const find = (specifier: string): ShippedModule => {
    const module = shipped.get(specifier);
    if (module) return module;
    const error = new ClosureError(
      `Cannot find module '${specifier}' in a task. A module travels only if the driver has it and the function names it in a plain string.`,
    );
    throw Object.assign(error, { code: esm ? 'ERR_MODULE_NOT_FOUND' : 'MODULE_NOT_FOUND' });
  };
  if (!esm) return (specifier) => (isBuiltin(specifier) ? requireHere(specifier) : requireModule(find(specifier)));
  return async (specifier) =>
    isBuiltin(specifier) ? import(specifier) : (await importModule(find(specifier))).namespace;
}
