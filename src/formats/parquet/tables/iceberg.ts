import { gunzipSync } from 'node:zlib';
import { concurrently } from '../../../concurrently.js';
import { InputError } from '../../../errors.js';
import type { FolderColumn, InputFile } from '../../../protocol/files.js';
import type { PlanEnvironment } from '../../format.js';
import { parseJsonExactly } from '../../json/parse-json.js';
import { decimalText } from '../leaf-values.js';
import type { Field, ValueType } from '../value-type.js';
import { avroRecords } from './avro.js';
import { addressIn, type Snapshot, sizesIn, type TableFormat, typeNamed, unsupported } from './table-format.js';

// https://iceberg.apache.org/spec/

const MAX_FORMAT_VERSION = 3;
/** Of a manifest's entry. */
const DELETED = 2;

interface IcebergField {
  readonly id: number;
  readonly name: string;
  readonly type: IcebergType;
  readonly 'initial-default'?: unknown;
}

type IcebergType =
  | string
  | { readonly type: 'struct'; readonly fields: readonly IcebergField[] }
  | { readonly type: 'list'; readonly element: IcebergType }
  | { readonly type: 'map'; readonly key: IcebergType; readonly value: IcebergType };

interface Schema {
  readonly 'schema-id'?: number;
  readonly fields: readonly IcebergField[];
}

interface PartitionField {
  readonly 'source-id': number;
  readonly transform: string;
}

/** The names in the singular are those of version 1. */
interface Metadata {
  readonly 'format-version': number;
  readonly 'table-uuid'?: string;
  readonly location: string;
  readonly 'current-schema-id'?: number;
  readonly schemas?: readonly Schema[];
  readonly schema?: Schema;
  readonly 'partition-specs'?: readonly { readonly 'spec-id': number; readonly fields: readonly PartitionField[] }[];
  readonly 'partition-spec'?: readonly PartitionField[];
  readonly 'current-snapshot-id'?: number | bigint | null;
  readonly snapshots?: readonly {
    readonly 'snapshot-id': number | bigint;
    readonly 'manifest-list'?: string;
    readonly manifests: readonly string[];
    readonly summary?: { readonly 'total-data-files'?: string };
  }[];
  readonly properties?: { readonly 'schema.name-mapping.default'?: string };
}

interface Manifest {
  readonly manifest_path: string;
  readonly manifest_length?: bigint;
  readonly partition_spec_id?: number;
}

interface ManifestEntry {
  readonly status: number;
  readonly data_file: {
    /** Other than 0 for a file of deletes. */
    readonly content?: number;
    readonly file_path: string;
    readonly file_format: string;
    readonly file_size_in_bytes: bigint;
    readonly partition: object;
  };
}

/** The names that columns have in files that were written without ids. */
interface NameMapping {
  readonly 'field-id'?: number;
  readonly names: readonly string[];
  readonly fields?: readonly NameMapping[];
}

export const iceberg: TableFormat = {
  name: 'Iceberg',
  logFolder: 'metadata',
  isLogFile: (address) => /[/\\](v\d+|\d+-[^/\\]+?)(\.gz)?\.metadata\.json(\.gz)?$/.test(address),
  owns: (path) => /^(data|metadata)\//.test(path),
  snapshot: async (root, env) => icebergSnapshot(await latestMetadata(root, env), env),
};

async function readMetadata(address: string, { store }: PlanEnvironment): Promise<Metadata> {
  const bytes = await store.get(address);
  return parseJsonExactly((bytes[0] === 0x1f ? gunzipSync(bytes) : bytes).toString()) as Metadata;
}

/** Only a catalog knows for sure. Without one the highest number is current, unless the folder has two histories. */
async function latestMetadata(root: string, env: PlanEnvironment): Promise<string> {
  const folder = `${root}/metadata`;
  const versions = [...(await sizesIn(folder, env.store)).keys()]
    .filter((name) => !name.includes('/') && iceberg.isLogFile(`/${name}`))
    .map((name) => ({ address: `${folder}/${name}`, number: Number.parseInt(name.replace(/^v/, ''), 10) }))
    .sort((a, b) => b.number - a.number);
  if (versions.length === 0) throw new Error('it has no metadata file');
  const [latest] = versions;
  // A commit that lost a race leaves a twin, and so does a table that was dropped and made again.
  const twins = versions.filter(
    ({ number }, at) => number === versions[at - 1]?.number || number === versions[at + 1]?.number,
  );
  const uuids = await concurrently(twins, async ({ address }) => (await readMetadata(address, env))['table-uuid']);
  if (twins[0] !== latest && new Set(uuids).size <= 1) return latest.address;
  throw new InputError(
    `The Iceberg table ${root} has metadata files of more than one history, and only its catalog knows which is ` +
      "current. Pass the path of that file, which is the table's metadata_location in the catalog.",
  );
}

export async function icebergSnapshot(metadataFile: string, env: PlanEnvironment): Promise<Snapshot> {
  const root = metadataFile.replace(/([/\\]metadata)?[/\\][^/\\]+$/, '');
  const refuse = (feature: string, advice = 'Export it as plain Parquet first.') =>
    unsupported('Iceberg', root, feature, advice);
  const metadata = await readMetadata(metadataFile, env);
  if (metadata['format-version'] > MAX_FORMAT_VERSION) throw refuse(`is of version ${metadata['format-version']}`);
  const schema =
    metadata.schemas?.find((each) => each['schema-id'] === metadata['current-schema-id']) ?? metadata.schema;
  if (!schema) throw new Error('it has no current schema');
  const mappings: NameMapping[] = JSON.parse(metadata.properties?.['schema.name-mapping.default'] ?? '[]');
  const storedNames = new Map(flatten(mappings).map((mapping) => [mapping['field-id'], mapping.names]));
  const fields = fieldsOf(schema.fields, storedNames, refuse);

  // Paths are absolute, so those of a table that was copied still lead to the old place.
  const location = `${metadata.location.replace(/\/+$/, '')}/`;
  const addressOf = (path: string) =>
    addressIn(root, path.startsWith(location) ? path.slice(location.length).replace(/^\/+/, '') : path);
  const files = await concurrently(await manifestsOf(metadata, addressOf, env), async (manifest) => {
    const bytes = await env.store.get(addressOf(manifest.manifest_path));
    if (bytes.length < (manifest.manifest_length ?? 0)) throw new Error(`${manifest.manifest_path} is cut short`);
    const spec = metadata['partition-specs']?.find((each) => each['spec-id'] === manifest.partition_spec_id)?.fields;
    const live = (await avroRecords<ManifestEntry>(bytes)).filter(({ status }) => status !== DELETED);
    return live.map(({ data_file: file }): InputFile => {
      if (file.content) {
        throw refuse(
          `marks deleted rows with ${/puffin/i.test(file.file_format) ? 'deletion vectors' : 'delete files'}`,
          "Compact it first, with Athena's OPTIMIZE or Spark's rewrite_data_files.",
        );
      }
      if (!/^parquet$/i.test(file.file_format)) {
        throw new InputError(
          `The Iceberg table ${root} has ${file.file_format} files, and only Parquet ones are read.`,
        );
      }
      const columns = identityColumns(spec ?? metadata['partition-spec'] ?? [], Object.values(file.partition), fields);
      return { path: addressOf(file.file_path), size: Number(file.file_size_in_bytes), columns };
    });
  });
  checkFileCount(files.flat().length, metadata, root, env);
  return { files: files.flat(), fields };
}

const currentSnapshot = (metadata: Metadata) =>
  metadata.snapshots?.find((each) => each['snapshot-id'] === metadata['current-snapshot-id']);

/**
 * A list of manifests that is cut between two blocks is still valid Avro, and only the snapshot's summary tells. Writers
 * can get that count wrong, so it is an error only if no file is left.
 */
function checkFileCount(found: number, metadata: Metadata, root: string, { warn }: PlanEnvironment): void {
  const counted = Number(currentSnapshot(metadata)?.summary?.['total-data-files'] ?? 0);
  if (!(found < counted)) return;
  const mismatch = `its snapshot counts ${counted} data files, but its manifests list ${found}`;
  if (found === 0) throw new Error(mismatch);
  warn(`The Iceberg table ${root} may be missing rows: ${mismatch}. Check that its metadata was copied whole.`);
}

async function manifestsOf(
  metadata: Metadata,
  addressOf: (path: string) => string,
  { store }: PlanEnvironment,
): Promise<Manifest[]> {
  const id = metadata['current-snapshot-id'] ?? -1;
  if (id === -1) return [];
  const snapshot = currentSnapshot(metadata);
  if (!snapshot) throw new Error(`its current snapshot, ${id}, is not among its snapshots`);
  const list = snapshot['manifest-list'];
  return list
    ? avroRecords(await store.get(addressOf(list)))
    : snapshot.manifests.map((path) => ({ manifest_path: path }));
}

const flatten = (mappings: readonly NameMapping[]): NameMapping[] =>
  mappings.flatMap((mapping) => [mapping, ...flatten(mapping.fields ?? [])]);

function fieldsOf(
  fields: readonly IcebergField[],
  storedNames: ReadonlyMap<number | undefined, readonly string[]>,
  refuse: (feature: string) => Error,
): Field[] {
  function typeOf(type: IcebergType): ValueType {
    if (typeof type === 'string') return typeNamed(type);
    if (type.type === 'struct') return { kind: 'struct', fields: fieldsOf(type.fields, storedNames, refuse) };
    if (type.type === 'list') return { kind: 'list', element: typeOf(type.element) };
    return { kind: 'map', key: typeOf(type.key), value: typeOf(type.value) };
  }
  return fields.map(({ id, name, type, 'initial-default': initial = null }) => {
    if (initial !== null) throw refuse(`gives older rows a default value for ${JSON.stringify(name)}`);
    return { name, type: typeOf(type), id, storedAs: storedNames.get(id) };
  });
}

/** A file that was brought in from a Hive table lacks the columns that its folders stood for. */
function identityColumns(
  spec: readonly PartitionField[],
  values: readonly unknown[],
  fields: readonly Field[],
): FolderColumn[] {
  return spec.flatMap((partition, at): FolderColumn[] => {
    const field = fields.find(({ id }) => id === partition['source-id']);
    const value = values[at] ?? null;
    if (!field || partition.transform !== 'identity' || value === null) return [];
    const { name, type } = field;
    if (type.kind === 'date' || type.kind === 'timestamp') {
      const date = new Date(
        type.kind === 'timestamp' ? Number(value) / 10 ** (type.digits - 3) : Number(value) * 86_400_000,
      );
      return [{ name, type: 'date', text: date.toJSON() }];
    }
    if (type.kind === 'decimal') {
      return [
        { name, type: type.precision <= 15 ? 'number' : 'string', text: decimalText(value as Buffer, type.scale) },
      ];
    }
    // A number is widened as the `int64` option says.
    const kind = typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? 'number' : typeof value;
    const isPlain = kind === 'string' || kind === 'number' || kind === 'bigint' || kind === 'boolean';
    return isPlain ? [{ name, type: kind, text: String(value) }] : [];
  });
}
