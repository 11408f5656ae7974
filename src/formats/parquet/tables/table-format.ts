import { resolve } from 'node:path';
import { InputError } from '../../../errors.js';
import type { InputFile } from '../../../protocol/files.js';
import { isS3Uri, type ObjectStore } from '../../../storage/object-store.js';
import type { PlanEnvironment } from '../../format.js';
import type { Field, ValueType } from '../value-type.js';

/** A table as it is now. */
export interface Snapshot {
  readonly files: readonly InputFile[];
  readonly fields: readonly Field[];
}

/** A way of keeping a table as Parquet files and a log of which of them count. */
export interface TableFormat {
  readonly name: string;
  /** The folder, in the table's root, that holds the log. */
  readonly logFolder: string;
  /** Whether a file in that folder shows that it is a log. */
  isLogFile(address: string): boolean;
  /** Whether the table's writers would put a file at this path below its root. */
  owns(path: string): boolean;
  snapshot(root: string, env: PlanEnvironment): Promise<Snapshot>;
}

/** A folder for a log with nothing committed to it makes no table. */
export class EmptyLogError extends InputError {}

/** The files under a folder, by their paths in it. */
export async function sizesIn(folder: string, store: ObjectStore): Promise<Map<string, number>> {
  const sizes = new Map<string, number>();
  for await (const { uri, size } of store.list(folder))
    sizes.set(uri.slice(folder.length + 1).replaceAll('\\', '/'), size);
  return sizes;
}

/** Where a file is that a table names: by a URI, an absolute path, or a path below its root. */
export function addressIn(root: string, path: string): string {
  if (/^s3[an]?:\/\//.test(path)) return path.replace(/^s3[an]/, 's3');
  const local = path.replace(/^file:(\/\/)?/, '');
  const isElsewhere = /^[a-z][a-z\d+.-]+:\//i.test(local) || (isS3Uri(root) && local.startsWith('/'));
  if (isElsewhere) throw new InputError(`The table ${root} has a file at ${path}, which cannot be reached from it.`);
  return isS3Uri(root) ? `${root}/${local}` : resolve(root, local);
}

const KINDS = [
  [/^boolean$/, 'boolean'],
  [/^(byte|short|int|integer)$/, 'int32'],
  [/^long$/, 'int64'],
  [/^(float|double)$/, 'double'],
  [/^(string|time)$/, 'string'],
  [/^(binary|fixed\[.*)$/, 'bytes'],
  [/^date$/, 'date'],
] as const;

/** Delta and Iceberg spell their plain types nearly alike. */
export function typeNamed(name: string): ValueType {
  const decimal = /^decimal\(\s*(\d+)\s*,\s*(\d+)\s*\)$/.exec(name);
  if (decimal) return { kind: 'decimal', precision: Number(decimal[1]), scale: Number(decimal[2]) };
  if (name.startsWith('timestamp')) return { kind: 'timestamp', digits: name.endsWith('_ns') ? 9 : 6 };
  return { kind: KINDS.find(([names]) => names.test(name))?.[1] ?? 'any' };
}

export function unsupported(format: string, root: string, feature: string, advice: string): InputError {
  return new InputError(`The ${format} table ${root} ${feature}, which lambda-rdd does not apply. ${advice}`);
}
