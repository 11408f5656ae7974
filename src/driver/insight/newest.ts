/** The last `limit` items pushed. */
export class Newest<T> {
  /** How many were ever pushed. */
  count = 0;
  readonly #ring: T[] = [];
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  push(item: T): void {
    this.#ring[this.count++ % this.#limit] = item;
  }

  /** Oldest first. */
  toArray(): T[] {
    const oldest = this.count % this.#limit;
    return [...this.#ring.slice(oldest), ...this.#ring.slice(0, oldest)];
  }
}
