import { decodeMessage, encodeMessage } from './message.js';

const HEADER_BYTES = 4;
/** Up to here, a copy costs less than a second write. */
const JOINED_BYTES = 64 * 1024;

/** A message as the buffers to write: its length, then its bytes. */
export function frameOf(message: unknown): Buffer[] {
  const body = encodeMessage(message);
  const joined = body.length <= JOINED_BYTES;
  const head = Buffer.allocUnsafe(HEADER_BYTES + (joined ? body.length : 0));
  head.writeUInt32LE(body.length);
  if (!joined) return [head, body];
  head.set(body, HEADER_BYTES);
  return [head];
}

/** Finds the messages in a pipe's bytes, however those are cut. It keeps no chunk, so the caller may reuse one. */
export class FrameReader<Message> {
  readonly #header = Buffer.alloc(HEADER_BYTES);
  readonly #onMessage: (message: Message) => void;
  #filling = this.#header;
  #filled = 0;

  constructor(onMessage: (message: Message) => void) {
    this.#onMessage = onMessage;
  }

  push(chunk: Buffer): void {
    for (let offset = 0; offset < chunk.length; ) {
      const copied = chunk.copy(this.#filling, this.#filled, offset);
      offset += copied;
      this.#filled += copied;
      if (this.#filled < this.#filling.length) return;
      const whole = this.#filling;
      this.#filled = 0;
      this.#filling = whole === this.#header ? Buffer.allocUnsafe(whole.readUInt32LE()) : this.#header;
      if (whole !== this.#header) this.#onMessage(decodeMessage<Message>(whole));
    }
  }
}
