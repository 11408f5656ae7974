import { isAscii, isUtf8 } from 'node:buffer';
import { HEAD_BYTES } from '../file-content.js';
import { type Charset, charsetNamed } from './charset.js';
import { couldBeChinese, readsAsChinese } from './chinese-text.js';
import { splitLines } from './line-breaks.js';
import type { TextFile } from './text-file.js';
import { readsAsWestern } from './western-text.js';

const SAMPLE_BYTES = 8 * 1024;
/** Each task that meets a legacy byte surveys the file, so a survey must stay cheap. */
const MAX_BYTES_TO_SURVEY = 256 * 2 ** 20;

/** The detector's names, and the supersets that such files are really written in. */
const MULTI_BYTE = new Map([
  ['GB18030', 'GBK'],
  ['Shift_JIS', 'Shift_JIS'],
  ['Big5', 'Big5'],
  ['EUC-JP', 'EUC-JP'],
  ['EUC-KR', 'EUC-KR'],
]);
const WESTERN = 'windows-1252';

/**
 * The encoding of a file that is not UTF-8 in the block at `offset`, if there is little doubt of it. The verdict does
 * not depend on which task asks.
 */
export async function detectLegacyCharset(file: TextFile, offset: number): Promise<Charset | undefined> {
  // Where the head shows nothing, other tasks take their lines for UTF-8, so none in the whole file may pass for it.
  const late = offset > 0 || isAscii(file.content.head);
  if (late && (file.content.stored.size > MAX_BYTES_TO_SURVEY || offset > MAX_BYTES_TO_SURVEY)) return undefined;
  const lines: Buffer[] = [];
  let sampled = 0;
  let utf8Bytes = 0;
  for await (const { bytes } of file.blocks({ end: late ? Number.POSITIVE_INFINITY : 64 * HEAD_BYTES })) {
    if (isAscii(bytes)) continue;
    for (const line of splitLines(bytes.toString('latin1')).map((text) => Buffer.from(`${text}\n`, 'latin1'))) {
      if (isAscii(line)) continue;
      if (isUtf8(line)) utf8Bytes += line.length;
      if (sampled >= SAMPLE_BYTES) continue;
      lines.push(line);
      sampled += line.length;
    }
    if (late ? utf8Bytes > 0 : sampled >= SAMPLE_BYTES) break;
  }
  // A short line of Chinese or Japanese can be valid UTF-8 by chance; many cannot.
  if (utf8Bytes > (late ? 0 : sampled / 20)) return undefined;
  return bestFit(Buffer.concat(lines));
}

async function bestFit(sample: Buffer): Promise<Charset | undefined> {
  if (sample.includes(0)) return undefined;
  const japanese = await charsetNamed('Shift_JIS');
  if (readsAsJapanese(japanese, sample)) return japanese;
  const { default: chardet } = await import('chardet');
  const readings: { charset: Charset; text: string; confidence: number; multiByte: boolean }[] = [];
  for (const { name, confidence } of chardet.analyse(sample.subarray(0, 2 * SAMPLE_BYTES))) {
    if (/^(UTF|ISO[-_]2022|ASCII)/.test(name) || (name === 'GB18030' && !couldBeChinese(sample))) continue;
    const charset = await charsetNamed(MULTI_BYTE.get(name) ?? (name === 'ISO-8859-1' ? WESTERN : name));
    const text = charset.decode(sample);
    if (text !== undefined) readings.push({ charset, text, confidence, multiByte: MULTI_BYTE.has(name) });
  }
  const highBytes = sample.filter((byte) => byte >= 0x80).length;
  const [best] = readings;
  const rival = readings.find(({ text }) => text !== best.text)?.confidence ?? 0;
  const western = await charsetNamed(WESTERN);
  const looksWestern = readsAsWestern(western.decode(sample));
  if (best?.multiByte && !looksWestern && best.confidence >= 80 && best.confidence >= rival + 20) return best.charset;
  if (best && !best.multiByte && highBytes >= 100 && best.confidence >= 30 && best.confidence >= 1.5 * rival) {
    if (best.charset.name !== WESTERN) return best.charset;
  }
  if (looksWestern) return western;
  return readsAsChinese(sample) ? charsetNamed('GBK') : undefined;
}

/**
 * The detector wants Japanese prose, and misses a table of names. But Shift JIS keeps its kana and common kanji under
 * first bytes that other encodings seldom use, and never in runs.
 */
function readsAsJapanese(shiftJis: Charset, sample: Buffer): boolean {
  const text = shiftJis.decode(sample) ?? '';
  const isCommon = (sign: string) => shiftJis.encode(sign)[0] <= 0x98;
  const inRuns = [...(text.match(/[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]{2,}/g) ?? []).join('')].filter(isCommon);
  return inRuns.length >= 8 && inRuns.length >= 0.8 * text.replace(/[\t\n -~]/g, '').length;
}

/** The index of a line that is UTF-8 among lines of a single-byte encoding, which would decode it to nonsense; or -1. */
export function strayUtf8Line(charset: Charset, bytes: Buffer): number {
  if ([...MULTI_BYTE.values()].includes(charset.name)) return -1;
  const text = bytes.toString('latin1');
  const sequence = /[\xc2-\xf4][\x80-\xbf]/;
  if (!sequence.test(text)) return -1;
  return splitLines(text).findIndex((line) => sequence.test(line) && isUtf8(Buffer.from(line, 'latin1')));
}
