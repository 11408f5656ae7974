import type { Invoker } from '../backends/backend.js';
import type { Clock } from './clock.js';
import { ThrottleWindow } from './throttle-window.js';
import { TurnQueue } from './turn-queue.js';

/** The right to have one invocation in flight. */
export interface Lease {
  readonly slot: number | undefined;
  throttled?: boolean;
}

type Queue = TurnQueue<(lease: Lease | undefined) => void>;

/** Decides who runs next: jobs in turn, one invocation to a slot, and no more in all than the window. */
export class SlotPool {
  /** How many throttles in a row found nothing else running, and when the first came. */
  stalled: { count: number; readonly since: number } | undefined;
  readonly #window: ThrottleWindow;
  #leases = 0;
  #running = 0;
  #nextTicket = 0;
  readonly #busy: boolean[];
  readonly #takeTicket = (): number => this.#nextTicket++;
  readonly #anywhere: Queue = new TurnQueue(this.#takeTicket);
  readonly #bySlot = new Map<number, Queue>();
  readonly #invoker: Pick<Invoker, 'slots' | 'elastic'>;

  constructor(
    invoker: Pick<Invoker, 'slots' | 'elastic'>,
    readonly width: number,
    clock: Clock,
  ) {
    this.#invoker = invoker;
    this.#window = new ThrottleWindow(width, clock, () => this.#serveWaiters());
    this.#busy = new Array(invoker.slots).fill(false);
  }

  get hasRoom(): boolean {
    return this.#leases < this.#window.size;
  }

  /** A lease on the slot, or anywhere if none is named, if one is free right now. */
  tryAcquire(slot: number | undefined, avoid?: ReadonlySet<number>): Lease | undefined {
    if (!this.hasRoom) return undefined;
    if (slot !== undefined) return this.#busy[slot] ? undefined : this.#lease(slot);
    if (this.#invoker.elastic) return this.#lease(undefined);
    const free = this.#busy.findIndex((busy, index) => !busy && !avoid?.has(index));
    return free < 0 ? undefined : this.#lease(free);
  }

  /** Whether a task that wants this slot, or none, should use the lease. It takes up no slot that it can do without. */
  suits(lease: Lease, slot: number | undefined): boolean {
    return lease.slot === slot || (slot === undefined && !this.#invoker.elastic);
  }

  /** For when `tryAcquire` gave nothing. Resolves with no lease if the owner is dismissed. */
  wait(slot: number | undefined, owner: object): Promise<Lease | undefined> {
    if (slot !== undefined && !this.#bySlot.has(slot)) this.#bySlot.set(slot, new TurnQueue(this.#takeTicket));
    const queue = slot === undefined ? this.#anywhere : (this.#bySlot.get(slot) as Queue);
    return new Promise((resolve) => queue.push(owner, resolve));
  }

  dismiss(owner: object): void {
    for (const queue of [this.#anywhere, ...this.#bySlot.values()]) {
      for (const resolve of queue.dismiss(owner)) resolve(undefined);
    }
  }

  /** Narrows the window, and gives how long nothing at all has run. The lease is kept through the wait that follows. */
  noteThrottled(lease: Lease, now: number): number {
    lease.throttled = true;
    this.#window.narrowTo(--this.#running);
    if (this.#running > 0) return 0;
    this.stalled ??= { count: 0, since: now };
    this.stalled.count++;
    return now - this.stalled.since;
  }

  noteServed(): void {
    this.stalled = undefined;
  }

  release(lease: Lease): void {
    this.#leases--;
    if (!lease.throttled) this.#running--;
    if (lease.slot !== undefined) this.#busy[lease.slot] = false;
    this.#serveWaiters();
  }

  /** Leaves no timer to hold the process open. */
  close(): void {
    this.#window.pause();
  }

  #serveWaiters(): void {
    while (this.hasRoom && this.#serveOldest());
  }

  #serveOldest(): boolean {
    let oldest = this.#invoker.elastic || this.#busy.includes(false) ? this.#anywhere : undefined;
    let oldestSlot: number | undefined;
    for (const [slot, queue] of this.#bySlot) {
      if (queue.nextTicket === Number.POSITIVE_INFINITY) this.#bySlot.delete(slot);
      else if (!this.#busy[slot] && queue.nextTicket < (oldest?.nextTicket ?? Number.POSITIVE_INFINITY)) {
        oldest = queue;
        oldestSlot = slot;
      }
    }
    const waiter = oldest?.shift();
    waiter?.(this.tryAcquire(oldestSlot));
    return waiter !== undefined;
  }

  #lease(slot: number | undefined): Lease {
    this.#leases++;
    this.#running++;
    this.#window.resume();
    if (slot !== undefined) this.#busy[slot] = true;
    return { slot };
  }
}
