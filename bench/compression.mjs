// Whether compressing shuffle frames pays at Lambda's bandwidth. zstd needs Node 24, which Lambda runs:
// npx node@24 bench/compression.mjs, after `npm run bench` has made the data.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import zlib from 'node:zlib';
import { createContext } from 'lambda-rdd';

const NETWORK_MB_PER_S = 78;
const data = `${tmpdir()}/lambda-rdd-bench-1`;
const split = (sc, file, sign) => sc.textFile(`${data}/${file}`, 8).map((line) => line.split(sign));
const shuffles = {
  records: (sc) => sc.textFile(`${data}/records.txt`, 8).keyBy((line) => line.slice(0, 12)),
  words: (sc) => split(sc, 'reuse.txt', ' ').flatMap((words) => words.map((word) => [word, 1])),
  integers: (sc) => split(sc, 'orders.txt', ',').map((fields) => fields.map(Number)),
  fractions: (sc) => sc.range(0, 2_000_000, 1, 8).map((n) => [n, Math.sin(n)]),
  objects: (sc) =>
    split(sc, 'visits.txt', ',').map(([user, city, page, ms]) => [[city, +page], { user: +user, ms: +ms }]),
};
const zstd = (level) => [
  (bytes) => zlib.zstdCompressSync(bytes, { params: { [zlib.constants.ZSTD_c_compressionLevel]: level } }),
  zlib.zstdDecompressSync,
];
const codecs = {
  'deflate 1': [(bytes) => zlib.deflateRawSync(bytes, { level: 1 }), zlib.inflateRawSync],
  'zstd 1': zstd(1),
};

async function framesOf(pairs) {
  const scratchDir = mkdtempSync(join(tmpdir(), 'bench-frames-'));
  const sc = await createContext({ backend: 'local', scratchDir });
  await pairs(sc).partitionBy(8).count();
  const files = readdirSync(scratchDir, { recursive: true }).filter((path) => /shuffle.\d+.0-/.test(path));
  const bytes = readFileSync(join(scratchDir, files[0]));
  await sc.stop();
  rmSync(scratchDir, { recursive: true });
  const frames = [];
  for (let at = 0; at < bytes.length; at += frames.at(-1).length)
    frames.push(bytes.subarray(at, at + bytes.readUInt32LE(at)));
  return frames;
}

const megabytes = (frames) => frames.reduce((sum, { length }) => sum + length, 0) / 1e6;
const networkSeconds = (frames) => (2 * megabytes(frames)) / NETWORK_MB_PER_S;

function cpuSeconds(work) {
  const times = Array.from({ length: 5 }, () => {
    const before = process.cpuUsage();
    work();
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1e6;
  });
  return Math.min(...times);
}

console.log(`| Pairs of | ${Object.keys(codecs).join(' | ')} |\n|---|${'--:|'.repeat(Object.keys(codecs).length)}`);
for (const [name, pairs] of Object.entries(shuffles)) {
  const frames = await framesOf(pairs);
  const cells = Object.values(codecs).map(([pack, unpack]) => {
    const packed = frames.map((frame) => pack(frame));
    const seconds = cpuSeconds(() => frames.map((frame) => unpack(pack(frame)))) + networkSeconds(packed);
    const share = (part, whole) => `${Math.round((100 * part) / whole)}%`;
    return `${share(megabytes(packed), megabytes(frames))} of the bytes, ${share(seconds, networkSeconds(frames))} of the time`;
  });
  console.log(`| ${name} | ${cells.join(' | ')} |`);
}
