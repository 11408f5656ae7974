/** The last `limit` items pushed. */
export class Newest<T> {
  /** How many were ever pushed. */
  count = 0;
  private readonly ring: T[] = [];

  constructor(private readonly limit: number) {}

  push(item: T): void {
    this.ring[this.count++ % this.limit] = item;
  }

  /** Oldest first. */
  toArray(): T[] {
    const oldest = this.count % this.limit;
    return [...this.ring.slice(oldest), ...this.ring.slice(0, oldest)];
  }
}
