import { stripVTControlCharacters } from 'node:util';
import type { createLogUpdate } from 'log-update';

const FRAME_MS = 100;

export interface Painter {
  /** Whether it has, or may soon have, something to show. */
  readonly busy: boolean;
  paint(columns: number): string[];
}

/**
 * The last lines of the terminal, redrawn in place and shared by all contexts. It watches standard output and
 * standard error, so that it can step aside for anything that a task or the program prints.
 */
class LiveArea {
  readonly #painters = new Set<Painter>();
  #restoreStreams: (() => void)[] = [];
  #update?: ReturnType<typeof createLogUpdate>;
  #timer?: NodeJS.Timeout;
  #visible = false;
  #drawing = false;
  #midLine = false;

  add(painter: Painter): void {
    if (this.#painters.size === 0) this.#restoreStreams = [this.#watch(process.stdout), this.#watch(process.stderr)];
    this.#painters.add(painter);
  }

  remove(painter: Painter): void {
    if (!this.#painters.delete(painter) || this.#painters.size > 0) return;
    this.erase();
    for (const restore of this.#restoreStreams) restore();
  }

  /** Redraws for as long as any painter is busy. */
  animate(): void {
    this.#timer ??= setTimeout(async () => {
      await this.#draw();
      this.#timer = undefined;
      if ([...this.#painters].some((painter) => painter.busy)) this.animate();
    }, FRAME_MS).unref();
  }

  erase(): void {
    if (this.#visible) this.#own(() => this.#update?.clear());
    this.#visible = false;
  }

  async #draw(): Promise<void> {
    const paint = () => [...this.#painters].flatMap((painter) => painter.paint(process.stderr.columns || 80));
    if (!this.#update && paint().length > 0) {
      this.#update = (await import('log-update')).createLogUpdate(process.stderr, { showCursor: true });
    }
    const lines = paint();
    if (lines.length === 0) this.erase();
    // Drawing after an unfinished line would wipe it.
    else if (!this.#midLine) {
      this.#own(() => this.#update?.(lines.join('\n')));
      this.#visible = true;
    }
  }

  #own(write: () => void): void {
    this.#drawing = true;
    try {
      write();
    } finally {
      this.#drawing = false;
    }
  }

  #watch(stream: NodeJS.WriteStream): () => void {
    const original = stream.write;
    const watched = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      if (!this.#drawing) {
        this.erase();
        if (stream.isTTY) this.#follow(chunk);
      }
      return Reflect.apply(original, stream, [chunk, ...rest]);
    };
    stream.write = watched;
    return () => {
      if (stream.write === watched) stream.write = original;
    };
  }

  #follow(chunk: string | Uint8Array): void {
    const tail = typeof chunk === 'string' ? chunk.slice(-200) : Buffer.from(chunk.subarray(-200)).toString();
    const text = stripVTControlCharacters(tail);
    if (text) this.#midLine = !text.endsWith('\n');
  }
}

export const liveArea = new LiveArea();
