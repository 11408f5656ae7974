/** A change to what the program caches or how it joins, drawn from what its tasks did. */
export interface Advice {
  /**
   * - `recomputed`: it was computed more than once, and is not persisted.
   * - `never-reused`: it was persisted, and nothing has read it back.
   * - `does-not-fit`: its storage level had no room for some of its partitions.
   * - `too-few-slots`: its tasks queued for the stack's slots, though `parallelism` allowed more at once.
   * - `should-broadcast`: it is a join that shuffled a large side to meet a small one.
   * - `narrow-the-path`: it is a source that listed many files, most of which a filter then skipped.
   */
  readonly kind:
    | 'recomputed'
    | 'never-reused'
    | 'does-not-fit'
    | 'too-few-slots'
    | 'should-broadcast'
    | 'narrow-the-path';
  /** The RDD's `id`. */
  readonly rddId: number;
  /** What `setName` gave it. */
  readonly name?: string;
  /** The call that made the RDD, such as `map`. */
  readonly operator: string;
  /** The user's `file:line` of that call. */
  readonly location: string;
  /** What happened and what to do, in words. */
  readonly message: string;
  /** The most task time that following the advice would have saved so far. For `too-few-slots`, time on the clock. */
  readonly savedMs: number;
  /** What that time costs on Lambda, in US dollars. Time in a queue costs nothing. */
  readonly savedUsd: number;
}
