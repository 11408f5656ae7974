import { bytesOf } from '../../../values/value-kinds.js';

const SYNC_BYTES = 16;

/** The records of an Avro container file, with every `long` as a BigInt. */
export async function avroRecords<Record>(bytes: Buffer): Promise<Record[]> {
  const { default: avro } = await import('avsc');
  const long = avro.types.LongType.__with({
    fromBuffer: (stored: Buffer) => stored.readBigInt64LE(),
    toBuffer: (value: bigint) => bytesOf(new Uint8Array(BigInt64Array.of(value).buffer)),
    fromJSON: BigInt,
    toJSON: Number,
    isValid: (value: unknown) => typeof value === 'bigint',
    compare: (a: bigint, b: bigint) => Math.sign(Number(a - b)),
  });
  const isLong = (schema: unknown) => schema === 'long' || (schema as { type?: unknown } | null)?.type === 'long';
  const decoder = new avro.streams.BlockDecoder({
    parseHook: (schema) => avro.Type.forSchema(schema, { typeHook: (inner) => (isLong(inner) ? long : undefined) }),
  });
  let endMarker: Buffer | undefined;
  decoder.on('metadata', (_, __, { sync }: { sync: Buffer }) => {
    endMarker = sync;
  });
  const records = await decoder.end(bytes).toArray();
  // The decoder ends without a word where a file is cut.
  if (!endMarker?.equals(bytes.subarray(-SYNC_BYTES))) throw new Error('an Avro file is cut short');
  return records;
}
