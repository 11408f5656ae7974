import { read, readSync, writeSync } from 'node:fs';
import { FrameReader, frameOf } from '../protocol/pipe-frames.js';
import { type FromContainer, PIPE_FD, type ToContainer } from '../protocol/pipe-messages.js';

type Kind = ToContainer['kind'];
type MessageOf<K extends Kind> = Extract<ToContainer, { kind: K }>;

/** A local container's end of the pipe. Writes block, so what was sent arrives even if the task then loops or dies. */
export class LocalPipe {
  readonly #chunk = Buffer.allocUnsafeSlow(256 * 1024);
  readonly #frames = new FrameReader<ToContainer>((message) => this.#deliver(message));
  readonly #unclaimed: ToContainer[] = [];
  readonly #waiting: { kind: Kind; resolve(message: ToContainer): void }[] = [];
  readonly #onClosed: (midRead: boolean) => never;
  #reading = false;

  /** `onClosed` runs when the driver's end is gone. */
  constructor(onClosed: (midRead: boolean) => never) {
    this.#onClosed = onClosed;
  }

  send(message: FromContainer): void {
    const buffers = frameOf(message);
    try {
      for (const bytes of buffers) {
        for (let sent = 0; sent < bytes.length; ) {
          sent += writeSync(PIPE_FD, bytes, sent, Math.min(bytes.length - sent, 2 ** 30));
        }
      }
    } catch {
      this.#onClosed(this.#reading);
    }
  }

  /** Waits for a message. Blocking is quickest, but nothing else runs meanwhile. */
  receive<K extends Kind>(kind: K, { block }: { block: boolean }): Promise<MessageOf<K>> {
    const early = this.#unclaimed.findIndex((message) => message.kind === kind);
    if (early >= 0) return Promise.resolve(this.#unclaimed.splice(early, 1)[0] as MessageOf<K>);
    return new Promise((resolve) => {
      this.#waiting.push({ kind, resolve: resolve as (message: ToContainer) => void });
      if (this.#reading) return;
      if (block) while (this.#waiting.length > 0) this.#take(this.#readBlocking());
      else this.#readInBackground();
    });
  }

  #readBlocking(): number {
    for (;;) {
      try {
        return readSync(PIPE_FD, this.#chunk, 0, this.#chunk.length, null);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'EINTR') return 0;
      }
    }
  }

  #readInBackground(): void {
    this.#reading = true;
    read(PIPE_FD, this.#chunk, 0, this.#chunk.length, null, (error, count) => {
      this.#reading = false;
      if (error?.code !== 'EINTR') this.#take(error ? 0 : count);
      if (this.#waiting.length > 0) this.#readInBackground();
    });
  }

  #take(count: number): void {
    if (count === 0) this.#onClosed(false);
    this.#frames.push(this.#chunk.subarray(0, count));
  }

  #deliver(message: ToContainer): void {
    const waiter = this.#waiting.findIndex(({ kind }) => kind === message.kind);
    if (waiter >= 0) this.#waiting.splice(waiter, 1)[0].resolve(message);
    else this.#unclaimed.push(message);
  }
}
