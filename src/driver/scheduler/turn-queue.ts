/** A list that gives up its head in constant time. */
class Fifo<Item> {
  #items: Item[] = [];
  #head = 0;

  get first(): Item | undefined {
    return this.#items[this.#head];
  }

  push(item: Item): void {
    this.#items.push(item);
  }

  shift(): Item | undefined {
    const item = this.first;
    if (++this.#head * 2 >= this.#items.length) {
      this.#items = this.#items.slice(this.#head);
      this.#head = 0;
    }
    return item;
  }
}

/** One owner's waiters. */
interface Turn<Waiter> {
  readonly owner: object;
  readonly waiters: Fifo<Waiter>;
  ticket: number;
}

/** Serves its owners in turn, and each owner's waiters in order, so a small job never waits for the whole of a large one. */
export class TurnQueue<Waiter> {
  readonly #turns = new Fifo<Turn<Waiter>>();
  readonly #byOwner = new Map<object, Turn<Waiter>>();
  readonly #takeTicket: () => number;

  /** Queues that take their tickets from one counter can be compared. */
  constructor(takeTicket: () => number) {
    this.#takeTicket = takeTicket;
  }

  /** The ticket of the turn that is next, or infinity if nobody waits. */
  get nextTicket(): number {
    return this.#turns.first?.ticket ?? Number.POSITIVE_INFINITY;
  }

  push(owner: object, waiter: Waiter): void {
    let turn = this.#byOwner.get(owner);
    if (!turn) {
      turn = { owner, waiters: new Fifo(), ticket: this.#takeTicket() };
      this.#byOwner.set(owner, turn);
      this.#turns.push(turn);
    }
    turn.waiters.push(waiter);
  }

  shift(): Waiter | undefined {
    const turn = this.#turns.shift();
    if (!turn) return undefined;
    const waiter = turn.waiters.shift();
    if (turn.waiters.first === undefined) this.#byOwner.delete(turn.owner);
    else {
      turn.ticket = this.#takeTicket();
      this.#turns.push(turn);
    }
    this.#skipDismissed();
    return waiter;
  }

  /** Takes out the owner's waiters, and gives them. */
  dismiss(owner: object): Waiter[] {
    const waiters = this.#byOwner.get(owner)?.waiters;
    const dismissed: Waiter[] = [];
    while (waiters?.first !== undefined) dismissed.push(waiters.shift() as Waiter);
    this.#byOwner.delete(owner);
    this.#skipDismissed();
    return dismissed;
  }

  #skipDismissed(): void {
    while (this.#turns.first && this.#turns.first.waiters.first === undefined) this.#turns.shift();
  }
}
