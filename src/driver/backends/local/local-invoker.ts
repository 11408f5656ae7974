import { join } from 'node:path';
import type { ContainerSetup } from '../../../protocol/pipe-messages.js';
import type { TaskReply, TaskRequest } from '../../../protocol/task.js';
import { removeFolder } from '../../../storage/folder-store.js';
import { InvokeError, type InvokeOptions, type Invoker } from '../backend.js';
import { Container, type ContainerOptions } from './container.js';
import { notWanted } from './container-faults.js';
import { OrphanGuard } from './orphan-guard.js';

export interface LocalInvokerOptions extends Omit<ContainerOptions, 'guard'> {
  readonly slots: number;
  /** Each container gets a folder of its own in this one. */
  readonly scratchFolder: string;
  readonly region?: string;
  readonly endpoint?: string;
}

/** One child process a slot. A slot whose container has ended gets a new one when it is next used. */
export class LocalInvoker implements Invoker {
  readonly slots: number;
  readonly elastic = false;
  readonly #options: LocalInvokerOptions;
  readonly #guard = new OrphanGuard();
  readonly #bySlot: (Container | undefined)[] = [];
  /** Also those that have left their slot and are not yet gone. */
  readonly #alive = new Set<Container>();
  readonly #inFlight = new Map<number, Promise<TaskReply>>();
  #started = 0;
  #closed = false;

  constructor(options: LocalInvokerOptions) {
    this.slots = options.slots;
    this.#options = options;
  }

  /** Starts containers ahead of their first task. A start holds the driver for milliseconds, so it goes two a turn. */
  warmUp(count: number, from = 0): void {
    if (this.#closed) return;
    try {
      for (let slot = from; slot < Math.min(count, from + 2); slot++) this.#containerIn(slot);
    } catch {
      // The slot's first task tries again, and reports the failure.
    }
    if (from + 2 < count) setImmediate(() => this.warmUp(count, from + 2)).unref();
  }

  async invoke(request: TaskRequest, { slot: wanted, signal, onRecords }: InvokeOptions): Promise<TaskReply> {
    let slot = this.#freeSlot(wanted);
    for (; slot === undefined; slot = this.#freeSlot(wanted))
      await Promise.race(this.#inFlight.values()).catch(() => {});
    if (this.#closed || signal.aborted) throw notWanted();
    try {
      const reply = this.#containerIn(slot).run(request, signal, onRecords);
      this.#inFlight.set(slot, reply);
      return await reply;
    } catch (error) {
      if (error instanceof InvokeError) throw error;
      throw new InvokeError('fatal', `A task could not be sent to a container: ${(error as Error).message}`, {
        cause: error,
      });
    } finally {
      this.#inFlight.delete(slot);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#alive].map((container) => container.stop()).concat(this.#guard.close()));
  }

  /** For when the process is exiting, and cannot wait. */
  killAll(): void {
    this.#closed = true;
    for (const container of this.#alive) container.kill();
    void this.#guard.close();
  }

  #freeSlot(wanted: number | undefined): number | undefined {
    if (wanted !== undefined) return this.#inFlight.has(wanted) ? undefined : wanted;
    for (let slot = 0; slot < this.slots; slot++) if (!this.#inFlight.has(slot)) return slot;
    return undefined;
  }

  #containerIn(slot: number): Container {
    const current = this.#bySlot[slot];
    if (current?.usable) return current;
    const { scratchFolder, region, endpoint, credentials } = this.#options;
    const setup: ContainerSetup = {
      kind: 'setup',
      tempDir: join(scratchFolder, `container-${this.#started++}`),
      region,
      endpoint,
      asksForCredentials: credentials !== undefined,
      watchDriver: this.#guard.containersMustWatch ? process.pid : undefined,
    };
    const container = new Container({ ...this.#options, guard: this.#guard }, setup);
    this.#bySlot[slot] = container;
    this.#alive.add(container);
    container.ended
      .then(() => {
        this.#alive.delete(container);
        removeFolder(setup.tempDir);
      })
      // Spills that cannot be freed now go with the scratch folder.
      .catch(() => {});
    return container;
  }
}
