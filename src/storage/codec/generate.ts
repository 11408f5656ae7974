const MAX_COMPILED = 2048;
const compiled = new Map<string, unknown>();
let serial = 0;

const PRINTS_CODE = process.env.LAMBDA_RDD_PRINT_CODE === '1';
/** The tests set this, so that each of them also proves the keys of the code that it runs. */
export const CHECKS_CODE = process.env.LAMBDA_RDD_CHECK_CODE === '1';

/**
 * Compiles a function once for each key, whose first word names it in stacks and profiles. Its source must be made of
 * our own words and numbers only: users' names and values reach it as arguments.
 */
export function generated<F>(key: string, source: () => string): F {
  if (CHECKS_CODE) requireSameCode(key, source());
  let result = compiled.get(key);
  if (!result) {
    if (compiled.size >= MAX_COMPILED) compiled.clear();
    // The serial number also keeps V8 from sharing type feedback between keys whose source is the same.
    const text = `${indented(source())}\n//# sourceURL=lambda-rdd-generated/${key.split(' ', 1)}-${serial++}.js\n`;
    if (PRINTS_CODE) process.stderr.write(`${text}\n`);
    result = new Function(`'use strict'; return ${text}`)();
    compiled.set(key, result);
  }
  return result as F;
}

const codeByKey = new Map<string, string>();

/** Throws if the key has stood for other code, which would then have run in this code's place. */
export function requireSameCode(key: string, code: string): void {
  if (codeByKey.size >= MAX_COMPILED) codeByKey.clear();
  const earlier = codeByKey.get(key) ?? code;
  if (earlier !== code) throw new Error(`Different code has the same key, "${key}":\n${earlier}\n\n${code}`);
  codeByKey.set(key, code);
}

/** A block opens at the end of a line, and closes at the start of one. */
function indented(source: string): string {
  let depth = 0;
  const lines = source.split('\n').flatMap((untrimmed) => {
    const line = untrimmed.trim();
    if (line.startsWith('}')) depth--;
    const margin = '  '.repeat(Math.max(0, depth));
    if (line.endsWith('{')) depth++;
    return line ? [margin + line] : [];
  });
  return lines.join('\n');
}

/** Lines of generated code, and names for its variables. */
export class Source {
  readonly #lines: string[] = [];
  readonly #uses: Map<string, number>;

  /** Code that goes in one function with `sibling` never takes one of its names. */
  constructor(sibling?: Source) {
    this.#uses = sibling ? sibling.#uses : new Map();
  }

  line(...lines: string[]): void {
    this.#lines.push(...lines);
  }

  /** A new name: the word, which must not end in a digit, and a number. */
  name(word: string): string {
    const use = (this.#uses.get(word) ?? 0) + 1;
    this.#uses.set(word, use);
    return word + use;
  }

  /** Declares a constant and gives its name. */
  value(word: string, expression: string): string {
    const name = this.name(word);
    this.line(`const ${name} = ${expression};`);
    return name;
  }

  toString(): string {
    return this.#lines.join('\n');
  }
}
