const MAX_COMPILED = 2048;
const compiled = new Map<string, unknown>();

/**
 * Compiles a function once for each key. Its source must be made of our own words and numbers only: users' names
 * and values reach it as arguments.
 */
export function generated<F>(key: string, source: () => string): F {
  let result = compiled.get(key);
  if (!result) {
    if (compiled.size >= MAX_COMPILED) compiled.clear();
    // The serial number keeps V8 from sharing type feedback between keys whose source is the same.
    result = new Function(`'use strict'; return ${source()} // ${serial++}`)();
    compiled.set(key, result);
  }
  return result as F;
}

let serial = 0;

/** Lines of generated code, and names for its variables. */
export class Source {
  readonly #lines: string[] = [];
  #names = 0;

  line(text: string): void {
    this.#lines.push(text);
  }

  name(): string {
    return `v${this.#names++}`;
  }

  /** Declares a constant and gives its name. */
  value(expression: string): string {
    const name = this.name();
    this.line(`const ${name} = ${expression};`);
    return name;
  }

  toString(): string {
    return this.#lines.join('\n');
  }
}
