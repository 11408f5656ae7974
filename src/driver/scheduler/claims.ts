interface Claim {
  readonly owner: object;
  released?: Promise<void>;
  release?: () => void;
}

/** Who is making what right now, so that concurrent jobs wait for a block or an output instead of making it twice. */
export class Claims {
  readonly #claims = new Map<string, Claim>();

  /** Resolves when someone else's claim ends, however it ends. Nothing if there is none. */
  heldByOther(key: string, owner: object): Promise<void> | undefined {
    const claim = this.#claims.get(key);
    if (!claim || claim.owner === owner) return undefined;
    claim.released ??= new Promise((resolve) => {
      claim.release = resolve;
    });
    return claim.released;
  }

  take(key: string, owner: object): void {
    if (!this.#claims.has(key)) this.#claims.set(key, { owner });
  }

  release(key: string, owner: object): void {
    const claim = this.#claims.get(key);
    if (claim?.owner !== owner) return;
    this.#claims.delete(key);
    claim.release?.();
  }

  /** Runs `work` alone under the key, unless `isDone` says that whoever went before has done it. */
  async exclusively(key: string, isDone: () => boolean, work: () => Promise<void>): Promise<void> {
    const owner = {};
    for (let held = this.heldByOther(key, owner); held; held = this.heldByOther(key, owner)) await held;
    if (isDone()) return;
    this.take(key, owner);
    try {
      await work();
    } finally {
      this.release(key, owner);
    }
  }
}
