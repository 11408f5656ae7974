import { CancelledError, UsageError } from '../../errors.js';
import { BRIEF_PATIENCE } from '../../storage/object-store.js';
import type { CallSite } from '../closure/call-site.js';
import { lineageOf, type RddNode } from '../plan/rdd-node.js';
import { AssetStore } from './asset-store.js';
import { BlockDirectory } from './cache/block-directory.js';
import { releaseMemory } from './cache/release.js';
import { replicate } from './cache/transfers.js';
import { dropStale, lastChangeOf } from './changed-input.js';
import { completeCheckpoint } from './checkpoint/checkpointing.js';
import { Claims } from './claims.js';
import { Cleaner } from './cleaner.js';
import { stopKeepingUnstorable } from './effects.js';
import { Job } from './job.js';
import { JobAttempt, RESTART } from './job-attempt.js';
import { MAX_OUTAGE_MS, MAX_RESTARTS } from './policies.js';
import { prepareLineage } from './prepare-lineage.js';
import { liveParentsOf, stateOf } from './rdd-state.js';
import { Reclaimer } from './reclaimer.js';
import type { Collaborators, Services } from './services.js';
import { SlotPool } from './slot-pool.js';
import { supplyInput } from './supply-input.js';

const OUTAGE_WARNING_GAP_MS = 60_000;

export interface JobRequest<T> {
  readonly root: RddNode;
  readonly site: CallSite;
  readonly signals: readonly AbortSignal[];
  /** Only finds the lineage's partitions, which most often takes no task. */
  readonly inspects?: boolean;
  /** Runs again from the start if its input changes under it. */
  body(jobAttempt: JobAttempt): Promise<T> | T;
  /** Runs once, after the last task, and is not cancelled. */
  commit?(result: T): Promise<void>;
}

/**
 * Runs jobs on a backend, of which it knows only the invoker and the store. It owns their life: starting, cancelling,
 * starting over, and the persistence that completes each one. Retries belong to Task, and where a task runs to Placement.
 */
export class Scheduler {
  readonly services: Services;
  readonly #jobAttempts = new Set<JobAttempt>();
  #lastOutageWarning = Number.NEGATIVE_INFINITY;

  constructor(collaborators: Collaborators) {
    const { backend, insight, clock } = collaborators;
    const cleaner = new Cleaner(backend.store);
    this.services = {
      ...collaborators,
      cleaner,
      pool: new SlotPool(backend.invoker, backend.parallelism, clock),
      reclaimer: new Reclaimer(),
      claims: new Claims(),
      assets: new AssetStore(backend.store, backend.root, cleaner),
      directory: new BlockDirectory(backend.root, cleaner, (name, event) => insight.emit(name, event)),
      counters: { rdd: 0, job: 0, stage: 0, attempt: 0, epoch: 0 },
      warn: (message) => insight.emit('warning', { message }),
      warnOfOutage: (message) => {
        if (clock.now() - this.#lastOutageWarning < OUTAGE_WARNING_GAP_MS) return;
        this.#lastOutageWarning = clock.now();
        this.services.warn(`${message} Waiting up to ${MAX_OUTAGE_MS / 60_000} minutes for this outage to end.`);
      },
      restartAffectedJobs: () => {
        const { epoch } = this.services.counters;
        for (const jobAttempt of this.#jobAttempts)
          if (lastChangeOf(jobAttempt.job.root, this.services) === epoch) jobAttempt.end(RESTART);
      },
    };
    backend.store.setOutagePolicy?.({ patienceMs: MAX_OUTAGE_MS, warn: this.services.warnOfOutage });
  }

  async run<T>(request: JobRequest<T>): Promise<T> {
    const { reclaimer, shipper } = this.services;
    reclaimer.jobStarting(shipper.census);
    const job = new Job(this.services, request.root, request.site);
    if (!request.inspects) job.announce();
    try {
      const result = await this.#runAttempts(job, request);
      if (request.commit) {
        const committing = request.commit(result);
        void this.services.cleaner.track(committing);
        await committing;
      }
      job.end();
      return result;
    } catch (error) {
      job.end(error as Error);
      throw error;
    } finally {
      reclaimer.jobEnded();
    }
  }

  async stop(): Promise<void> {
    const { backend, directory, cleaner } = this.services;
    backend.store.setOutagePolicy?.(BRIEF_PATIENCE);
    for (const jobAttempt of this.#jobAttempts)
      jobAttempt.end(
        new CancelledError('The job was cancelled, because its context was stopped. Await every action before stop().'),
      );
    // Only the containers of fixed slots serve other contexts after this one.
    if (backend.remote && !backend.invoker.slotsOnDemand)
      await releaseMemory(directory.slotsInUse(), 'all', this.services);
    this.services.pool.close();
    await cleaner.close();
    this.services.reclaimer.close();
  }

  async #runAttempts<T>(job: Job, request: JobRequest<T>): Promise<T> {
    for (let restarts = 0; restarts <= MAX_RESTARTS; restarts++) {
      const jobAttempt = new JobAttempt(job, supplyInput);
      const cancel = (): void => {
        const signal = request.signals.find(({ aborted }) => aborted);
        if (signal)
          jobAttempt.end(new CancelledError('The job was cancelled by its signal.', { cause: signal.reason }));
      };
      const listeners = request.signals.map((signal) => onAbort(signal, cancel));
      this.#jobAttempts.add(jobAttempt);
      try {
        return await new Promise<T>((resolve, reject) => {
          jobAttempt.onEnd(reject);
          cancel();
          this.#play(jobAttempt, request).then(resolve, (error) => jobAttempt.end(error));
        });
      } catch (error) {
        if (error !== RESTART && !stopKeepingUnstorable(error, request.root, this.services)) throw error;
      } finally {
        this.#jobAttempts.delete(jobAttempt);
        for (const unlisten of listeners) unlisten();
      }
    }
    throw new UsageError(
      `The job started over ${MAX_RESTARTS} times, because lost data keeps coming back different. ` +
        'Make its functions deterministic, or checkpoint() what they give.',
    );
  }

  async #play<T>(jobAttempt: JobAttempt, { root, body, inspects }: JobRequest<T>): Promise<T> {
    jobAttempt.throwIfEnded();
    dropStale(root, this.services);
    const lineage = await prepareLineage(jobAttempt, root);
    const result = await body(jobAttempt);
    if (inspects) return result;
    // A damaged checkpoint may have brought its ancestors back into use.
    const isDamaged = (node: RddNode): boolean => stateOf(node).checkpoint?.state.status === 'damaged';
    const inUse = lineage.some(isDamaged)
      ? lineageOf(root, (node) => (isDamaged(node) ? node.parents : liveParentsOf(node)))
      : lineage;
    for (const node of inUse) {
      const { checkpoint, blocks } = stateOf(node);
      if (checkpoint && node.partitioning && checkpoint.state.status !== 'saved')
        await completeCheckpoint(jobAttempt, node);
      if (blocks?.level.useMemory && blocks.level.replication > 1) await replicate(jobAttempt, node, blocks);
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
