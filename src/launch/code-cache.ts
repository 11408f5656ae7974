import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { cachedDataVersionTag } from 'node:v8';
import { Script } from 'node:vm';
import { crc32 } from 'node:zlib';

// Compiling a bundle is a third of a short script's time, so what V8 has compiled is kept for the next process. It is
// kept beside the bundle, where only those who can change the bundle can change it.

const CHECKSUM_BYTES = 4;

export interface LoadedBundle<Exports> {
  readonly exports: Exports;
  /** Keeps all that has been compiled by now. Absent if the code came from the cache. */
  readonly keepCompiledCode?: () => void;
}

function readCache(file: string, seed: number): Buffer | undefined {
  try {
    const stored = readFileSync(file);
    const compiled = stored.subarray(CHECKSUM_BYTES);
    return stored.readUInt32LE() === crc32(compiled, seed) ? compiled : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(file: string, seed: number, script: Script): void {
  const draft = `${file}.${process.pid}`;
  try {
    // First, since a folder that is read-only should cost nothing.
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(draft, '');
  } catch {
    return;
  }
  try {
    const compiled = script.createCachedData();
    const checksum = Buffer.alloc(CHECKSUM_BYTES);
    checksum.writeUInt32LE(crc32(compiled, seed));
    writeFileSync(draft, Buffer.concat([checksum, compiled]));
    renameSync(draft, file);
  } catch {
    rmSync(draft, { force: true });
  }
}

/** Runs a CommonJS bundle of ASCII text as if it were the module that calls this. */
export function loadBundle<Exports>(file: string): LoadedBundle<Exports> {
  const source = readFileSync(file);
  // V8 checks only the source's length, may crash on a damaged cache, and takes the script's name from the cache.
  const seed = crc32(source, crc32(file));
  // It stands for V8's version and flags.
  const tag = cachedDataVersionTag();
  const cacheFile = join(dirname(file), '.cache', `${basename(file)}-${tag}`);
  const cachedData = readCache(cacheFile, seed);
  const text = `(function (exports, require, module, __filename, __dirname) {${source.toString('latin1')}\n})`;
  const script = new Script(text, { filename: file, cachedData });
  // A script has no import() of its own.
  const module = { exports: {}, importOutside: (specifier: string) => import(specifier) };
  script.runInThisContext()(module.exports, require, module, import.meta.filename, import.meta.dirname);
  const isCached = cachedData !== undefined && !script.cachedDataRejected;
  const keep = (): void => {
    if (cachedDataVersionTag() === tag) writeCache(cacheFile, seed, script);
  };
  return { exports: module.exports as Exports, keepCompiledCode: isCached ? undefined : keep };
}
