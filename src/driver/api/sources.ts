import { basename, dirname } from 'node:path';
import type { InputPath, RecordClass } from '../../formats/index.js';
import { type FormatKind, readerOf } from '../../formats/registry.js';
import { checkCheckpointName } from '../../storage/checkpoint/catalog.js';
import { CLASSES, checkOptions, requirePartitions, wrongArgument } from '../../validation.js';
import type { CallSite } from '../closure/call-site.js';
import type { SerializedClosure } from '../closure/serialized-closure.js';
import { fileSource } from '../files/file-sources.js';
import { UNION } from '../plan/operators/regrouped.js';
import { fileInput, numberRange, parallelized, rangeLength, withClasses } from '../plan/operators/sources.js';
import { checkpointFile } from '../scheduler/checkpoint/checkpoint-file.js';
import type { Engine } from './engine.js';
import { type Handle, handleOf } from './handle.js';

// The RDDs that a context makes.

export function fromRows(engine: Engine, site: CallSite, rows: Iterable<unknown>, partitions: number): Handle {
  if (typeof rows?.[Symbol.iterator] !== 'function')
    throw wrongArgument(site.operator, 'an array or another iterable', rows);
  const array = Array.isArray(rows) ? rows : [...rows];
  return engine.derive(
    site,
    [],
    parallelized(array, requirePartitions(site.operator, partitions), engine.services.shipper),
  );
}

export function empty(engine: Engine, site: CallSite): Handle {
  return engine.derive(site, [], parallelized([], 0, engine.services.shipper));
}

export function range(
  engine: Engine,
  site: CallSite,
  start: number,
  end: number | undefined,
  step: number,
  partitions: number,
): Handle {
  const [from, to] = end === undefined ? [0, start] : [start, end];
  for (const bound of [from, to]) {
    if (typeof bound !== 'number' || !(Math.abs(bound) <= Number.MAX_SAFE_INTEGER))
      throw wrongArgument('range', 'finite numbers up to 2^53', bound);
  }
  if (!Number.isFinite(step) || step === 0) throw wrongArgument('range', 'a step that is a number other than 0', step);
  const count = rangeLength(from, to, step);
  if (!Number.isSafeInteger(count)) throw wrongArgument('range', 'a step that gives fewer than 2^53 numbers', step);
  return engine.derive(site, [], numberRange(from, step, count, requirePartitions('range', partitions)));
}

export function union(engine: Engine, site: CallSite, rdds: Iterable<unknown>): Handle {
  if (typeof rdds?.[Symbol.iterator] !== 'function') throw wrongArgument(site.operator, 'an array of RDDs', rdds);
  return engine.derive(
    site,
    [...rdds].map((rdd) => handleOf(site.operator, rdd)),
    UNION,
  );
}

export function fromFiles(engine: Engine, site: CallSite, kind: FormatKind, path: InputPath, options: unknown): Handle {
  const source = fileSource(kind, path, options);
  const files = fileInput(source);
  const logical = readerOf(kind).holdsInstances ? withClasses(files, storedClasses(engine, source.classes)) : files;
  const handle = engine.derive(site, [], logical);
  handle.node.name = source.label;
  return handle;
}

export function fromCheckpoint(engine: Engine, site: CallSite, nameOrUri: string, options: unknown): Handle {
  if (typeof nameOrUri !== 'string') throw wrongArgument(site.operator, "a checkpoint's name or path", nameOrUri);
  const { classes } = checkOptions<{ classes?: readonly RecordClass[] }>(site.operator, options, { classes: CLASSES });
  const isPath = /[\\/]/.test(nameOrUri);
  const name = isPath ? basename(nameOrUri) : nameOrUri;
  checkCheckpointName(name);
  const catalog = isPath ? engine.catalogAt(dirname(nameOrUri)) : engine.catalog(site.operator);
  return engine.derive(site, [], withClasses(checkpointFile(catalog, name), storedClasses(engine, classes)));
}

/** The classes that stored records may regain: those given, or else any that the context has met. */
function storedClasses(
  { services }: Engine,
  classes: readonly RecordClass[] | undefined,
): readonly SerializedClosure[] {
  return classes === undefined ? services.shipper.classClosures() : services.shipper.registerClasses(classes);
}
