/** Takes exact numbers of bytes from chunks of any size. */
export class ByteQueue {
  readonly #chunks: AsyncIterator<Buffer>;
  #held: Buffer = Buffer.alloc(0);

  constructor(chunks: AsyncIterable<Buffer>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  /** At least so many of the next bytes, or all that are left. They stay in the queue. */
  async peek(length: number): Promise<Buffer> {
    const parts = this.#held.length > 0 ? [this.#held] : [];
    for (let total = this.#held.length; total < length; ) {
      const { done, value } = await this.#chunks.next();
      if (done) break;
      parts.push(value);
      total += value.length;
    }
    this.#held = parts.length === 1 ? parts[0] : Buffer.concat(parts);
    return this.#held;
  }

  /** Fewer only at the end. */
  async take(length: number): Promise<Buffer> {
    const bytes = await this.peek(length);
    this.#held = bytes.subarray(length);
    return bytes.subarray(0, length);
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}
