import zlib from 'node:zlib';
import { InputError } from '../../errors.js';
import { brokenFile, type Compress, type Compression, hasExtension, type Packed } from '../compression.js';

const MAGIC = Buffer.from([0x28, 0xb5, 0x2f, 0xfd]);
const BUFFER_BYTES = 128 * 1024;
// From zstd.h and zstd_errors.h.
const CHECKSUM_PARAMETER = 201;
const WINDOW_TOO_LARGE = -16;

/** A file may open with a frame that holds no content, as pzstd's do. */
const isSkippable = (head: Buffer) => head.length >= 8 && head.readUInt32LE(0) >>> 4 === 0x184d2a5;

export const zstd: Compression = {
  name: 'zstd',
  extensions: ['.zst', '.zstd'],
  expansion: 5,
  matches: (head, path) =>
    isSkippable(head) ||
    (head.length >= (hasExtension(path, zstd) ? 1 : 4) && MAGIC.subarray(0, head.length).equals(head.subarray(0, 4))),
  decompress,
  loadCompressor,
};

async function loadCompressor(): Promise<Compress> {
  // From Node 22.15.
  const { zstdCompressSync } = zlib as { zstdCompressSync?: (bytes: Uint8Array, options: object) => Buffer };
  if (zstdCompressSync) return (bytes) => zstdCompressSync(bytes, { params: { [CHECKSUM_PARAMETER]: 1 } });
  const encoder = await (await import('@hpcc-js/wasm-zstd')).Zstd.load();
  return (bytes) => encoder.compress(bytes);
}

/** The reference decoder, as zstddec compiles it. */
interface Decoder {
  readonly memory: { readonly buffer: ArrayBuffer };
  malloc(bytes: number): number;
  ZSTD_createDCtx(): number;
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

declare const WebAssembly: { Instance: new (module: object, imports: object) => { exports: Decoder } };

let compiled: Promise<object> | undefined;

/** The package's own loop takes no async input and ignores errors, so only its module is used. */
async function compile(): Promise<object> {
  const loader = new (await import('zstddec/stream')).ZSTDDecoder();
  let module = {};
  loader._init = (result: { module: object }) => {
    module = result.module;
  };
  await loader.init();
  return module;
}

/** Each file has an instance to itself, so its window is freed with it. */
async function* decompress(file: Packed): AsyncGenerator<Buffer> {
  compiled ??= compile();
  const { exports: decoder } = new WebAssembly.Instance(await compiled, {
    env: { emscripten_notify_memory_growth() {} },
  });
  const context = decoder.ZSTD_createDCtx();
  const [source, target, structs] = [BUFFER_BYTES, BUFFER_BYTES, 24].map((bytes) => decoder.malloc(bytes));
  // A ZSTD_inBuffer and a ZSTD_outBuffer: an address, a size and a position each. Memory that grows gets a new buffer.
  const cursors = () => new Uint32Array(decoder.memory.buffer, structs, 6);
  let wanted = 0;
  for await (const chunk of file.from(0)) {
    for (let start = 0; start < chunk.length; start += BUFFER_BYTES) {
      const piece = chunk.subarray(start, start + BUFFER_BYTES);
      new Uint8Array(decoder.memory.buffer).set(piece, source);
      for (let read = 0, written = 0; read < piece.length || (written === BUFFER_BYTES && wanted > 0); ) {
        cursors().set([source, piece.length, read, target, BUFFER_BYTES, 0]);
        wanted = decoder.ZSTD_decompressStream(context, structs + 12, structs);
        if (wanted === WINDOW_TOO_LARGE) {
          throw new InputError(`The zstd file ${file.path} needs a window of over 128 MB. Compress it without --long.`);
        }
        if (wanted < 0) throw brokenFile('zstd', file, `is damaged (error ${-wanted})`);
        [, , read, , , written] = cursors();
        if (written > 0) yield Buffer.from(decoder.memory.buffer.slice(target, target + written));
      }
    }
  }
  if (wanted > 0) throw brokenFile('zstd', file, 'is cut short');
}
