import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Observed } from '../../protocol/observations.js';
import { fileDigest, variableDigest } from '../../shipping/observed-digests.js';

// Notes the environment variables and the files that the user's code reads, so that a checkpoint made from them is not
// resumed once they have changed.

/** Past this many, a task's files are its input rather than its settings. */
const MAX_FILES = 256;
/** Node reads these to print and to load modules, and they differ from one terminal or run to the next. */
const NOT_SETTINGS = /^(NODE_|FORCE_COLOR$|NO_COLOR$|TERM|COLORTERM$|WATCH_REPORT_DEPENDENCIES$|_$|SHLVL$|OLDPWD$)/;
/** Packages are in the fingerprint already, and the kernel's files change all the time. */
const NOT_INPUT = /[\\/]node_modules[\\/]|^\/(proc|sys|dev)\//;

/** The variables that code in the container has set, whose values are no longer the driver's. */
const assigned = new Set<string | symbol>();
let current: Observer | undefined;
/** That of the last task which had modules or other values that outlive it. */
let lasting: Observer | undefined;

/** `process.env`, for handing all of it on. Were that noted, no checkpoint would outlast a change to any variable. */
export const unobservedEnvironment = process.env;

export const currentObserver = (): Observer | undefined => current;

/** What one task has read. */
export class Observer {
  askedForPartition = false;
  readonly #seen = new Map<string, string | undefined>();
  readonly #written = new Set<string>();
  readonly #tempDir: string;
  #files = 0;

  constructor(tempDir: string) {
    if (!isWatching) watch();
    this.#tempDir = tempDir;
    current = this;
  }

  /** How many entries `list` has so far. */
  get count(): number {
    return this.#seen.size;
  }

  /** In the order of their first reads. A file that the task also writes is its own scratch, and has an empty key. */
  list(): Observed[] {
    return Array.from(this.#seen, ([key, digest]) => [this.#written.has(key) ? '' : key, digest]);
  }

  /** A module or a `perContainer` value reads once for all tasks, so a task that has any takes over what others read. */
  inherit(): void {
    for (const [key, digest] of lasting?.list() ?? []) {
      if (key === '' || digest === undefined) continue;
      this.#seen.set(key, digest);
      if (key.startsWith('file ')) this.#files++;
    }
    lasting = this;
  }

  noteClass(id: string): void {
    this.#seen.set(`class ${id}`, undefined);
  }

  noteVariable(name: string | symbol, value: unknown): void {
    if (typeof name !== 'string' || NOT_SETTINGS.test(name) || assigned.has(name) || this.#seen.has(`env ${name}`))
      return;
    if (value === undefined || typeof value === 'string') this.#seen.set(`env ${name}`, variableDigest(name, value));
  }

  noteFile(given: unknown, isWrite: boolean): void {
    const isUrl = given instanceof URL && given.protocol === 'file:';
    if (typeof given !== 'string' && !isUrl) return;
    const path = resolve(isUrl ? fileURLToPath(given) : (given as string));
    const key = `file ${path}`;
    if (NOT_INPUT.test(path) || path.startsWith(this.#tempDir + sep)) return;
    if (isWrite) {
      if (this.#seen.has(key) || this.#written.size < MAX_FILES) this.#written.add(key);
    } else if (!this.#seen.has(key) && !this.#written.has(key) && this.#files++ < MAX_FILES) {
      this.#seen.set(key, fileDigest(path));
    }
  }

  close(): void {
    if (current === this) current = undefined;
  }
}

let isWatching = false;

function watch(): void {
  isWatching = true;
  process.env = new Proxy(process.env, {
    get(env, name) {
      const value = Reflect.get(env, name);
      current?.noteVariable(name, value);
      return value;
    },
    has(env, name) {
      current?.noteVariable(name, Reflect.get(env, name));
      return name in env;
    },
    set(env, name, value) {
      assigned.add(name);
      return Reflect.set(env, name, value);
    },
  });
  for (const [owner, isWrite, names] of [
    [fs, false, ['readFileSync', 'readFile', 'createReadStream']],
    [fs.promises, false, ['readFile']],
    [fs, true, ['writeFileSync', 'writeFile', 'appendFileSync', 'appendFile', 'createWriteStream']],
    [fs.promises, true, ['writeFile', 'appendFile']],
  ] as const) {
    for (const name of names) {
      const watched = new Proxy(Reflect.get(owner, name) as () => unknown, {
        apply(original, self, parameters) {
          current?.noteFile(parameters[0], isWrite);
          return Reflect.apply(original, self, parameters);
        },
      });
      Reflect.set(owner, name, watched);
    }
  }
  syncBuiltinESMExports();
}
