import type { FolderValueType, InputFile } from '../../../protocol/files.js';
import { getField } from '../../../values/records.js';
import type { PlanEnvironment } from '../../format.js';
import type { Field, ValueType } from '../value-type.js';
import { type AddedFile, replayLog } from './delta-log.js';
import { addressIn, type Snapshot, type TableFormat, typeNamed, unsupported } from './table-format.js';

// https://github.com/delta-io/delta/blob/master/PROTOCOL.md

const MAX_READER_VERSION = 3;
/** Deletion vectors are refused only where a file has one. */
const READER_FEATURES =
  /^(columnMapping|deletionVectors|timestampNtz|v2Checkpoint|vacuumProtocolCheck|(typeWidening|variantType)(-preview)?)$/;

interface DeltaField {
  readonly name: string;
  readonly type: DeltaType;
  readonly metadata?: {
    readonly 'delta.columnMapping.physicalName'?: string;
    readonly 'delta.columnMapping.id'?: number;
  };
}

type DeltaType =
  | string
  | { readonly type: 'struct'; readonly fields: readonly DeltaField[] }
  | { readonly type: 'array'; readonly elementType: DeltaType }
  | { readonly type: 'map'; readonly keyType: DeltaType; readonly valueType: DeltaType };

export const delta: TableFormat = {
  name: 'Delta',
  logFolder: '_delta_log',
  isLogFile: () => true,
  // In the root, in partition folders, or under the two random characters that mapped columns bring.
  owns: (path) => /^(_delta_log\/.*|_change_data\/.*|(\w\w\/|([^/]+=[^/]*\/)*)[^/]+)$/.test(path),
  snapshot: deltaSnapshot,
};

async function deltaSnapshot(root: string, env: PlanEnvironment): Promise<Snapshot> {
  const { files, metaData, protocol } = await replayLog(root, env);
  const refuse = (feature: string, advice = 'Export it as plain Parquet first.') =>
    unsupported('Delta', root, feature, advice);
  if (protocol.minReaderVersion > MAX_READER_VERSION)
    throw refuse(`needs version ${protocol.minReaderVersion} of the protocol`);
  const unknown = protocol.readerFeatures?.find((feature) => !READER_FEATURES.test(feature));
  if (unknown) throw refuse(`uses the feature ${unknown}`);
  if (files.some(({ deletionVector }) => deletionVector)) {
    throw refuse('marks deleted rows with deletion vectors', 'Remove them with REORG TABLE … APPLY (PURGE).');
  }
  const mapping = valueAt(metaData.configuration, 'delta.columnMapping.mode') ?? 'none';
  const all = fieldsOf(JSON.parse(metaData.schemaString).fields, mapping);
  const partitions = metaData.partitionColumns.map((name) => {
    const field = all.find((each) => each.name === name);
    if (!field) throw new Error(`the partition column ${name} is not in the schema`);
    // An empty text stands for null.
    const texts = files.map(({ partitionValues }) => valueAt(partitionValues, field.storedAs?.[0] ?? name) || null);
    return { name, texts, type: partitionType(field.type, texts) };
  });
  const inputOf = ({ path, size }: AddedFile, index: number): InputFile => ({
    path: addressIn(root, decodeURIComponent(path)),
    size,
    columns: partitions.map(({ name, texts, type }) => ({ name, text: texts[index], type })),
  });
  return { files: files.map(inputOf), fields: all.filter(({ name }) => !metaData.partitionColumns.includes(name)) };
}

/** A commit has objects where a checkpoint has Maps. */
function valueAt(map: AddedFile['partitionValues'], key: string): string | null | undefined {
  return map instanceof Map ? map.get(key) : (getField(map ?? {}, key) as string | null);
}

/** As the `column=value` folders give them, so that a table and a part of it agree: numbers, or else text. */
function partitionType(type: ValueType, texts: readonly (string | null)[]): FolderValueType {
  if (type.kind === 'boolean') return 'boolean';
  if (type.kind === 'int64') return texts.every((text) => Number.isSafeInteger(Number(text))) ? 'number' : 'bigint';
  const isNumber = type.kind === 'int32' || type.kind === 'double' || (type.kind === 'decimal' && type.precision <= 15);
  return isNumber ? 'number' : 'string';
}

function fieldsOf(fields: readonly DeltaField[], mapping: string): Field[] {
  return fields.map(({ name, type, metadata }) => ({
    name,
    type: typeOf(type, mapping),
    ...(mapping !== 'none' && { storedAs: [metadata?.['delta.columnMapping.physicalName'] ?? name] }),
    ...(mapping === 'id' && { id: metadata?.['delta.columnMapping.id'] }),
  }));
}

function typeOf(type: DeltaType, mapping: string): ValueType {
  if (typeof type === 'string') return typeNamed(type);
  if (type.type === 'struct') return { kind: 'struct', fields: fieldsOf(type.fields, mapping) };
  if (type.type === 'array') return { kind: 'list', element: typeOf(type.elementType, mapping) };
  return { kind: 'map', key: typeOf(type.keyType, mapping), value: typeOf(type.valueType, mapping) };
}
