import { UsageError } from '../../errors.js';
import type { Peek, Step } from '../../protocol/plan.js';
import { CHECKS_CODE, requireSameCode, Source } from '../../storage/codec/generate.js';
import { kindOf } from '../../values/value-kinds.js';

/** One operator's share of a generated loop. */
export interface Fragment {
  /** Equal only for fragments that write the same code and call the same functions, so that V8 can inline them. */
  readonly id: string;
  /** What its code uses, each under the word that names it there. */
  readonly constants: Readonly<Record<string, unknown>>;
  /** Called only when the loop is first compiled, with a name for each constant. */
  write(loop: LoopWriter, names: Readonly<Record<string, string>>): void;
  /** At the start of a loop over columns: what the steps after it need. */
  readonly narrows?: Step & { op: 'narrow' };
  /** It takes only the values of pairs, so a loop that starts with it need not build their keys. */
  readonly dropsKeys?: boolean;
  /** Of a filter. */
  readonly peek?: Peek;
  /** A sink's, called after each chunk with the loop's `result`. */
  finish?(result: unknown): void;
}

/** The end of a loop. */
export interface Sink {
  /** Asked before each chunk, because its code may follow the shape of the rows. */
  fragment(): Fragment;
  /** Awaited between chunks: the place for writes that cannot be done in the loop. */
  drain?(): Promise<void> | undefined;
}

/** What happens to an operator's rows. */
export interface Downstream {
  readonly steps: readonly Fragment[];
  readonly sink: Sink;
}

export const into = (sink: Sink): Downstream => ({ steps: [], sink });
export const through = (step: Fragment, { steps, sink }: Downstream): Downstream => ({ steps: [step, ...steps], sink });
export const sinkOf = (fragment: Fragment): Sink => ({ fragment: () => fragment });

/** Thrown through the loops by a sink that wants no more rows. */
export const ENOUGH = new Error('Enough rows.');

export function notAPair(row: unknown): never {
  throw new UsageError(
    `A key-value operator needs [key, value] pairs, but met ${kindOf(row)}. Use map or keyBy first.`,
  );
}

/** Writes the body of a loop, following the current row. A pair stays two variables until something needs it whole. */
export class LoopWriter extends Source {
  readonly before = new Source(this);
  /** What the loop returns, for its sink's `finish`. Code after a loop that V8 entered midway would undo its optimising. */
  result = 'undefined';
  #row: string | undefined;
  #pair: readonly [string, string] | undefined;
  #openBlocks = 0;

  setRow(name: string): void {
    this.#row = name;
    this.#pair = undefined;
  }

  setPair(key: string, value: string): void {
    this.#row = undefined;
    this.#pair = [key, value];
  }

  /** For a user's function, which may change it: its parts are read again afterwards. */
  row(): string {
    this.setRow(this.#row ?? this.value('pair', `[${this.#pair?.join(', ')}]`));
    return this.#row as string;
  }

  pair(): readonly [key: string, value: string] {
    const row = this.#row;
    if (!this.#pair) {
      this.line(`if (!Array.isArray(${row}) || ${row}.length !== 2) notAPair(${row});`);
      this.#pair = [this.value('key', `${row}[0]`), this.value('value', `${row}[1]`)];
    }
    return this.#pair;
  }

  /** All that follows goes inside this `if` or `for`. */
  open(header: string): void {
    this.line(`${header} {`);
    this.#openBlocks++;
  }

  body(): string {
    return `${this}\n${'}\n'.repeat(this.#openBlocks)}`;
  }
}

/** Writes fragments in turn. Their constants are read from the array `constants`. */
export function writeFragments(
  loop: LoopWriter,
  fragments: readonly Fragment[],
  beforeEach?: (index: number) => void,
): void {
  let next = 0;
  for (const [index, fragment] of fragments.entries()) {
    beforeEach?.(index);
    if (CHECKS_CODE) requireSameCode(`fragment ${fragment.id}`, codeOf(fragment));
    const names = Object.keys(fragment.constants).map((word) => [
      word,
      loop.before.value(word, `constants[${next++}]`),
    ]);
    fragment.write(loop, Object.fromEntries(names));
  }
}

/** All that a fragment writes, whatever loop it is in. */
function codeOf(fragment: Fragment): string {
  const loop = new LoopWriter();
  const words = Object.keys(fragment.constants);
  loop.setRow('row');
  fragment.write(loop, Object.fromEntries(words.map((word) => [word, word])));
  const row = loop.row();
  return `(${words}) => {\n${loop.before}\n${loop.body()}return [${row}, ${loop.result}];\n}`;
}

/** Longer chains are cut into loops of this many steps: V8 gives up optimising a very large function. */
export const STEPS_PER_LOOP = 24;
export const idOf = (fragments: readonly Fragment[]): string => fragments.map((fragment) => fragment.id).join('|');
export const constantsOf = (fragments: readonly Fragment[]): unknown[] =>
  fragments.flatMap(({ constants }) => Object.values(constants));
