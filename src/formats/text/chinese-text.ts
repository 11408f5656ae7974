/** The distinct byte pairs of a sample, and the share of them that fit a pattern. */
function pairsOf(sample: Buffer) {
  const pairs = [...new Set(sample.toString('latin1').match(/[\x80-\xff].?/gs))];
  const share = (pattern: RegExp) => pairs.filter((pair) => pattern.test(pair)).length / pairs.length;
  return { count: pairs.length, share };
}

/** GBK's punctuation, and its common characters in order of sound. */
const COMMON = /[\xa1\xa3\xb0-\xd7][\xa1-\xfe]/;
/** The letters of Cyrillic and Greek code pages start at C0. */
const LOW_SECOND_BYTE = /.[\xa1-\xbf]/;

/** A few words of Big5 or Russian are valid GBK too, and two chance hits convince the detector. */
export function couldBeChinese(sample: Buffer): boolean {
  const { count, share } = pairsOf(sample);
  return count >= 100 || (share(COMMON) >= 0.75 && share(LOW_SECOND_BYTE) >= 0.1);
}

/** For a table of names, which the detector misses. Korean and common Japanese have no first bytes past CF. */
export function readsAsChinese(sample: Buffer): boolean {
  const { count, share } = pairsOf(sample);
  return (
    share(/.[\x40-\xfe]/) === 1 &&
    share(COMMON) >= 0.85 &&
    share(LOW_SECOND_BYTE) >= 0.1 &&
    count >= 10 &&
    share(/[\xd0-\xd7]./) >= Math.max(0.1, 2.5 / count)
  );
}
