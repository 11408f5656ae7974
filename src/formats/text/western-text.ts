const LOWER = 'àáâãäåæçèéêëíîïñóôõöøùúûüßœìò';
const UPPER = 'ÀÁÂÃÄÅÆÇÈÉÊËÍÎÏÑÓÔÕÖØÙÚÛÜŒÌÒ';
const LETTER = `[A-Za-z${LOWER}${UPPER}]`;
const HIGH = '[^\\t\\n -~\\u00a0]';

/** What the letters of other code pages turn into when they are read as Windows-1252. */
const IMPLAUSIBLE = new RegExp(
  [
    `[^\\t\\n -~${LOWER}${UPPER}\u00a0€£¥¢©®™°±²³µ§·•…–—‘’‚“”„«»¿¡ºª½¼¾×÷´]`,
    `${LETTER}[€£¥¢©®™±²³§•‚„“‘«»¿¡½¼¾×÷°ºª”]${LETTER}`,
    `${LETTER}[¿¡‚„]|[a-z]{3}[³¾]|[³¾][a-z]`,
    `[a-z${LOWER}][${UPPER}]`,
    `[${LOWER}${UPPER}]{4}`,
    // Italian has these at the end of a word; within one they are Czech.
    `[ìò][a-z${LOWER}]`,
    'ø[íáé]|[íáé]ø|è[íá]',
    // Polish ń, Croatian č and ć, and Hungarian ő.
    'ñ[^aeiouáéíóúü]|è[aiou]|iæ(?![a-z])|[a-z]õ[^e]',
    // The byte pairs of Chinese, Japanese or Korean: a word with no ASCII in it, unless it repeats one sign, as `§§` does.
    `(?<![A-Za-z\\d]|${HIGH})(?!(?<sign>.)\\k<sign>+(?!${HIGH}))(?:${HIGH}{4}|[¡-ÿ]{2,3}(?![A-Za-z\\d]|${HIGH}))`,
  ].join('|'),
  'g',
);

/** Signs that the text is Western, and not ASCII with a damaged byte. */
const TELLING = new RegExp(
  `[A-Za-z][${LOWER}${UPPER}’]|[${LOWER}${UPPER}][A-Za-z]|[€£©°–—“”§²]|\\d\u00a0\\d{3}|\\w à \\w|\\Bµ[gmlLs]|[A-Za-z]{2}[®™]`,
);

/**
 * Whether text decoded as Windows-1252 reads as a Western language. Statistical detectors need prose, and a table
 * offers only a few names: this looks at the company that each accented letter or sign keeps.
 */
export function readsAsWestern(text: string | undefined): boolean {
  if (text === undefined || !TELLING.test(text)) return false;
  const beyondAscii = text.replace(/[\t\n -~]/g, '').length;
  return (text.match(IMPLAUSIBLE)?.length ?? 0) <= beyondAscii / 50;
}
