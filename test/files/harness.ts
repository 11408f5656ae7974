import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';
import type { FileEnvironment } from '../../src/driver/files/environment.js';
import { fileSource } from '../../src/driver/files/file-sources.js';
import { planInput } from '../../src/driver/files/plan-input.js';
import { beginSave } from '../../src/driver/files/save.js';
import { SerializationError } from '../../src/errors.js';
import { openPartWriter } from '../../src/formats/part-writer.js';
import { readSplit, runProbe } from '../../src/formats/read-split.js';
import { FORMATS } from '../../src/formats/registry.js';
import { createStore } from '../../src/storage/routing-store.js';

const scratch = mkdtempSync(join(tmpdir(), 'lambda-rdd-files-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));
let made = 0;

/** A path at which there is nothing yet. */
export const freshPath = () => join(scratch, String(made++));

export function folderOf(files: Record<string, string | Uint8Array>): string {
  const folder = freshPath();
  mkdirSync(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const fileOf = (content: string | Uint8Array, name = 'input') => join(folderOf({ [name]: content }), name);

const kindReadBy = (method: string) => Object.keys(FORMATS).find((kind) => FORMATS[kind].reader.method === method);

const refuseClass = () => {
  throw new SerializationError('These tests store no instances.');
};

/** Plans, reads and saves in this process, with no scheduler: quick enough for thousands of cases. */
export function harness(overrides: Partial<FileEnvironment> = {}) {
  const warnings = [];
  const probes = [];
  const store = overrides.store ?? createStore();
  const task = {
    store,
    classes: { idOf: refuseClass, prototypeOf: refuseClass },
    tempDir: freshPath(),
    memoryMb: overrides.memoryMb ?? 1024,
    warn: (warning) => warnings.push(warning),
  };
  const env: FileEnvironment = {
    store,
    root: freshPath(),
    remote: false,
    parallelism: 2,
    memoryMb: 1024,
    warn: (text) => warnings.push({ text }),
    runProbes(asked) {
      probes.push(...asked);
      return Promise.all(asked.map((probe) => runProbe(probe, task)));
    },
    ...overrides,
  };
  const plan = async (reader: string, path, options?) => planInput(fileSource(kindReadBy(reader), path, options), env);
  const rowsOf = async (split) => {
    const batches = [];
    for await (const batch of readSplit(split, task)) batches.push(batch);
    return batches.flat();
  };
  const partitions = async (reader: string, path, options?) => {
    const result = [];
    for (const split of (await plan(reader, path, options)).splits) result.push(await rowsOf(split));
    return result;
  };
  const writePart = async (spec, rows: Iterable<unknown>) => {
    const writer = await openPartWriter(spec, task);
    try {
      for (const row of rows) writer.push(row);
      return await writer.finish();
    } catch (error) {
      await writer.abort();
      throw error;
    }
  };
  const save = async (format, parts: Iterable<unknown>[], options?, path = freshPath()) => {
    const saving = await beginSave(format, path, options, env);
    const written = [];
    try {
      for (const [index, rows] of parts.entries()) written.push(await writePart(saving.partSpec(index, '0'), rows));
    } catch (error) {
      await saving.abort();
      throw error;
    }
    await saving.commit(written);
    return path;
  };
  const read = async (reader: string, path, options?) => (await partitions(reader, path, options)).flat();
  const batchesOf = (split) => readSplit(split, task);
  return { batchesOf, env, task, warnings, probes, plan, rowsOf, partitions, read, writePart, save };
}

export const read = (reader: string, path, options?) => harness().read(reader, path, options);
export const save = (format, parts: Iterable<unknown>[], options?, path?) =>
  harness().save(format, parts, options, path);
