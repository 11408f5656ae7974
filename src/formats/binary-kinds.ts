// biome-ignore-all lint/suspicious/noControlCharactersInRegex: file signatures are made of them
import { constants, inflateSync } from 'node:zlib';
import { COMPRESSIONS } from './compressions/registry.js';

const CONVERT = 'Convert it to Parquet';
const RECOMPRESS = 'Unpack it, or compress it with gzip or zstd';

const SIGNATURES = [
  [/^PK\x03\x04/, 'a zip archive or an Excel workbook. Unpack it, or save the sheet as CSV'],
  [/^\xd0\xcf\x11\xe0/, 'an old Excel workbook or Office file. Save it as CSV or text'],
  [/^PAR1\x15/, 'a Parquet file. Read it with parquet()'],
  [/^\x89LRDD/, 'an object file. Read it with objectFile()'],
  [/^Obj\x01/, `an Avro file. ${CONVERT}`],
  [/^ORC(?=.{0,64}[\0-\x08])/s, `an ORC file. ${CONVERT}`],
  [/^(ARROW1\0\0|FEA1.{0,64}\0|\xff{4}..\0\0\x10\0\0\0)/s, `an Arrow or Feather file. ${CONVERT}`],
  [/^(SEQ[\x01-\x06]|RCF\x01)/, `a Hadoop SequenceFile or RCFile. ${CONVERT}`],
  [/^\xe0\x01\0\xea/, 'binary Amazon Ion. Export it as JSON'],
  [/^SQLite format 3\0/, 'an SQLite database. Export a table as CSV'],
  [
    /^(\x89PNG\r|\xff\xd8\xff[\xdb-\xee]|GIF8[79]a.{0,64}\0|%PDF-\d.*[\0\x80-\xff]{4})/s,
    'an image or a PDF. Read it with binaryFiles()',
  ],
  [/^\xfd7zXZ/, `compressed with xz. ${RECOMPRESS}`],
  [/^(\x04\x22\x4d\x18|\x02\x21\x4c\x18|LZ4Block[\x10-\x2f].{0,8}\0)/s, `compressed with LZ4. ${RECOMPRESS}`],
  [/^(\xff\x06\0\0sNaPpY|\x82SNAPPY\0)/, `compressed with Snappy. ${RECOMPRESS}`],
  [/^\x89LZO\0/, `compressed with LZO. ${RECOMPRESS}`],
  [/^\x1f\x9d/, `compressed with Unix compress. ${RECOMPRESS}`],
  [/^(7z\xbc\xaf\x27\x1c|Rar!\x1a\x07)/, 'a 7-Zip or RAR archive. Unpack it'],
  [/^.{257}ustar(\x0000| {2}\x00)/s, 'a tar archive. Unpack it'],
] as const;

/** What a file is and what to do about it, if it is of a well-known kind that is not text. `head` is decompressed. */
export function binaryKind(head: Buffer, path: string): string | undefined {
  const start = head.toString('latin1', 0, 265);
  const known = SIGNATURES.find(([signature]) => signature.test(start))?.[1];
  if (known) return known;
  const inner = COMPRESSIONS.find((compression) => compression.matches(head, ''));
  if (inner) return `compressed with ${inner.name} inside two other compressions. Unpack it`;
  const codec = hadoopCodec(head, path) ?? (isZlib(head) ? 'deflate (zlib)' : undefined);
  return codec && `compressed with ${codec}. ${RECOMPRESS}`;
}

/** Hadoop's blocks have no signature: only their plain and packed lengths, which no UTF-32 text has as characters. */
function hadoopCodec(head: Buffer, path: string): string | undefined {
  if (head.length < 10 || head[0] !== 0 || head[4] !== 0) return undefined;
  const [plain, packed] = [head.readUInt32BE(0), head.readUInt32BE(4)];
  const isWide =
    (head[8] === 0 && head[9] <= 0x10) || plain === 0xfeff || (head[2] === 0 && head[6] === 0 && head[8] === 0);
  if (isWide || plain === 0 || packed === 0 || packed > plain * 1.2 + 32 || plain > packed * 256) return undefined;
  const named = /\.(snappy|lz4|lzo)(_deflate)?$/i.exec(path)?.[1];
  if (named) return `Hadoop's ${named.toLowerCase()}`;
  return head[1] <= 0x08 && head[5] <= 0x08 ? "Hadoop's snappy or lz4" : undefined;
}

/** Two bytes of text can pass for the header, so the rest must inflate too, and hold a byte that text does not. */
function isZlib(head: Buffer): boolean {
  if (head.length < 8 || head[0] !== 0x78 || head.readUInt16BE(0) % 31 !== 0) return false;
  if (head[1] === 0x5e && !/[\0-\x08\x0e-\x1f]/.test(head.toString('latin1', 0, 512))) return false;
  try {
    inflateSync(head.subarray(0, 1024), { finishFlush: constants.Z_SYNC_FLUSH });
    return true;
  } catch {
    return false;
  }
}

/** Whether bytes have more control characters than text does, whatever its encoding and delimiters. */
export function looksBinary(head: Buffer): boolean {
  const controls = head.toString('latin1').match(/[\0\x04-\x08\x0e-\x19\x7f]/g)?.length ?? 0;
  return controls > Math.max(1, head.length / 50);
}
