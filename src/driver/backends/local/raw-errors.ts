/** How V8 and Node begin the report of a crash. */
const CRASH_REPORT = /\n?<--- Last few GCs --->|^FATAL ERROR: |\n*^#\n# Fatal |^----- Native stack trace -----/m;
/** A report comes in several writes, so text waits this long to be told from the start of one. */
const HOLD_MS = 50;
const KEPT_CHARACTERS = 32_000;

/** What reaches a container's standard error past `console`, as from an addon. All but a crash report is passed on. */
export class RawErrors {
  readonly #print: (text: string) => void;
  #held = '';
  #timer: NodeJS.Timeout | undefined;
  #recent = '';

  constructor(print: (text: string) => void) {
    this.#print = print;
  }

  /** The last of the text, crash report included. */
  get recent(): string {
    return this.#recent;
  }

  push(text: string): void {
    this.#held += text;
    this.#recent = (this.#recent + text).slice(-KEPT_CHARACTERS);
    this.#timer ??= setTimeout(() => this.#passOnUpToReport(), HOLD_MS).unref();
  }

  /** The container answered, so what looked like a crash report was a task's own text. */
  survived(): void {
    if (this.#held) this.#print(this.#held);
    this.#held = this.#recent = '';
  }

  ended(): void {
    this.#passOnUpToReport();
    this.#held = '';
  }

  #passOnUpToReport(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const end = CRASH_REPORT.exec(this.#held)?.index ?? this.#held.length;
    if (end > 0) this.#print(this.#held.slice(0, end));
    this.#held = this.#held.slice(end);
  }
}
