import { CancelledError, UsageError } from '../../protocol/errors.js';
import type { CallSite } from '../closure/call-site.js';
import { lineageOf, type RddNode } from '../lineage/rdd-node.js';
import { BlockDirectory } from '../persistence/block-directory.js';
import { completeCheckpoint } from '../persistence/checkpointing.js';
import { releaseMemory } from '../persistence/release.js';
import { replicate } from '../persistence/transfers.js';
import { AssetStore } from './asset-store.js';
import { dropStale, lastChangeOf } from './changed-input.js';
import { Claims } from './claims.js';
import { Janitor } from './janitor.js';
import { Job } from './job.js';
import { layOut } from './lay-out.js';
import { MAX_RESTARTS } from './policies.js';
import { RESTART, Round } from './round.js';
import type { Collaborators, Services } from './services.js';
import { SlotPool } from './slot-pool.js';

export interface JobRequest<T> {
  readonly root: RddNode;
  readonly site: CallSite;
  readonly signals: readonly AbortSignal[];
  /** Only lays the lineage out, which most often takes no task. */
  readonly inspects?: boolean;
  /** Runs again from the start if its input changes under it. */
  body(round: Round): Promise<T> | T;
  /** Runs once, after the last task, and is not cancelled. */
  commit?(result: T): Promise<void>;
}

/**
 * Runs jobs on a backend, of which it knows only the invoker and the store. It owns their life: starting, cancelling,
 * starting over, and the persistence that completes each one. Retries belong to Task, and placement to Survey.
 */
export class Scheduler {
  readonly services: Services;
  readonly #rounds = new Set<Round>();

  constructor(collaborators: Collaborators) {
    const { backend, insight } = collaborators;
    const janitor = new Janitor(backend.store);
    this.services = {
      ...collaborators,
      janitor,
      pool: new SlotPool(backend.invoker, backend.parallelism),
      claims: new Claims(),
      assets: new AssetStore(backend.store, backend.root, janitor),
      directory: new BlockDirectory(backend.root, janitor, (name, event) => insight.emit(name, event)),
      counters: { rdd: 0, job: 0, stage: 0, attempt: 0, epoch: 0 },
      warn: (message) => insight.emit('warning', { message }),
      restartAffectedJobs: () => {
        const { epoch } = this.services.counters;
        for (const round of this.#rounds) if (lastChangeOf(round.job.root, this.services) === epoch) round.end(RESTART);
      },
    };
  }

  async run<T>(request: JobRequest<T>): Promise<T> {
    const job = new Job(this.services, request.root, request.site);
    if (!request.inspects) void job.id;
    try {
      const result = await this.#runRounds(job, request);
      if (request.commit) {
        const committing = request.commit(result);
        void this.services.janitor.track(committing);
        await committing;
      }
      job.end();
      return result;
    } catch (error) {
      job.end(error as Error);
      throw error;
    }
  }

  async stop(): Promise<void> {
    const { backend, directory, janitor } = this.services;
    for (const round of this.#rounds)
      round.end(
        new CancelledError('The job was cancelled, because its context was stopped. Await every action before stop().'),
      );
    // Local containers end with their context; a function's outlive it.
    if (backend.remote) await releaseMemory(directory.slotsInUse(), 'all', this.services);
    await janitor.close();
  }

  async #runRounds<T>(job: Job, request: JobRequest<T>): Promise<T> {
    for (let restarts = 0; restarts <= MAX_RESTARTS; restarts++) {
      const round = new Round(job);
      const cancel = (): void => {
        const signal = request.signals.find(({ aborted }) => aborted);
        if (signal) round.end(new CancelledError('The job was cancelled by its signal.', { cause: signal.reason }));
      };
      const listeners = request.signals.map((signal) => onAbort(signal, cancel));
      this.#rounds.add(round);
      try {
        return await new Promise<T>((resolve, reject) => {
          round.onEnd(reject);
          cancel();
          this.#play(round, request).then(resolve, (error) => round.end(error));
        });
      } catch (error) {
        if (error !== RESTART) throw error;
      } finally {
        this.#rounds.delete(round);
        for (const unlisten of listeners) unlisten();
      }
    }
    throw new UsageError(
      `The job started over ${MAX_RESTARTS} times, because lost data keeps coming back different. ` +
        'Make its functions deterministic, or checkpoint() what they give.',
    );
  }

  async #play<T>(round: Round, { root, body, inspects }: JobRequest<T>): Promise<T> {
    round.throwIfEnded();
    dropStale(root, this.services);
    const lineage = await layOut(round, root);
    const result = await body(round);
    if (inspects) return result;
    // A damaged checkpoint may have brought its ancestors back into use.
    const damaged = lineage.some(({ checkpoint }) => checkpoint?.damaged);
    for (const node of damaged
      ? lineageOf(root, (each) => (each.checkpoint?.damaged ? each.parents : each.liveParents))
      : lineage) {
      const { checkpoint, blocks } = node;
      if (checkpoint && node.layout && (!checkpoint.saved || checkpoint.damaged)) await completeCheckpoint(round, node);
      if (blocks?.level.useMemory && blocks.level.replication > 1) await replicate(round, node, blocks);
    }
    return result;
  }
}

/** One listener on each signal however many jobs share it, since Node warns of more than ten. */
const abortListeners = new WeakMap<AbortSignal, Set<() => void>>();

function onAbort(signal: AbortSignal, listener: () => void): () => void {
  const listeners = abortListeners.get(signal) ?? new Set();
  if (!abortListeners.has(signal)) {
    abortListeners.set(signal, listeners);
    signal.addEventListener(
      'abort',
      () => {
        for (const each of listeners) each();
      },
      { once: true },
    );
  }
  listeners.add(listener);
  return () => listeners.delete(listener);
}
