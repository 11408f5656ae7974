import { AsyncLocalStorage } from 'node:async_hooks';
import { resolve } from 'node:path';
import { CancelledError, LambdaRddError, UsageError } from '../../errors.js';
import { CheckpointCatalog } from '../../storage/checkpoint/catalog.js';
import { isS3Uri } from '../../storage/object-store.js';
import type { Backend } from '../backends/backend.js';
import type { CallSite } from '../closure/call-site.js';
import { joinClasses, NONE_IN_USE } from '../closure/classes-in-use.js';
import { type SerializedClosure, Shipper } from '../closure/shipper.js';
import type { Insight } from '../insight/insight.js';
import { type LogicalOperator, RddNode } from '../plan/rdd-node.js';
import { type Clock, systemClock } from '../scheduler/clock.js';
import { stateOf } from '../scheduler/rdd-state.js';
import { type JobRequest, Scheduler } from '../scheduler/scheduler.js';
import type { Services } from '../scheduler/services.js';
import { shufflesInto } from '../scheduler/shuffle/shuffle.js';
import { timeZone } from '../time-zone.js';
import type { ContextOptions } from './context-options.js';
import type { Handle } from './handle.js';

const DEFAULT_CACHE_SHARE = 0.3;

/** A job's error is made in a callback, whose stack has lost the user's line. */
function pointingAt({ operator, location }: CallSite, error: unknown): unknown {
  if (error instanceof LambdaRddError && !error.stack?.includes(location))
    error.stack += `\n    at ${operator} (${location})`;
  return error;
}

/** What stands behind a context and its RDDs: it makes lineage nodes, hands jobs to the scheduler, and stops once. */
export class Engine {
  readonly services: Services;
  /** Checkpoints that have been started, so that stopping can remove the parts that no later run could use. */
  readonly unfinished = new Set<RddNode>();
  readonly #scheduler: Scheduler;
  readonly #signals = new AsyncLocalStorage<readonly AbortSignal[]>();
  readonly #contextSignals: readonly AbortSignal[];
  readonly #running = new Set<{ handle: Handle }>();
  readonly #unreachable = new FinalizationRegistry<RddNode>((node) => this.#free(node));
  #catalog: CheckpointCatalog | undefined;
  #stopping: Promise<void> | undefined;

  constructor(
    contextId: string,
    options: ContextOptions,
    backend: Backend,
    insight: Insight,
    clock: Clock = systemClock,
  ) {
    const { memoryMb, root, remote } = backend;
    const cacheMb = options.cacheMb ?? memoryMb * DEFAULT_CACHE_SHARE;
    if (cacheMb > memoryMb * 0.8) {
      throw new UsageError(
        `cacheMb is ${cacheMb}, which leaves tasks too little of a container's ${memoryMb} MB. Use at most 80% of it.`,
      );
    }
    this.#scheduler = new Scheduler({
      backend,
      insight,
      clock,
      shipper: new Shipper({
        remote,
        externals: options.externals ?? [],
        warn: (message) => this.services.warn(message),
      }),
      settings: {
        context: { id: contextId, root, memoryMb, cacheMb, timeZone: remote ? timeZone() : process.env.TZ },
        maxAttempts: options.maxAttempts ?? 4,
        maxResultBytes: (options.maxResultMb ?? 1024) * 2 ** 20,
        maxCostUsd: options.maxCostUsd,
        speculation: options.speculation ?? true,
        optimize: options.optimize ?? true,
      },
    });
    this.services = this.#scheduler.services;
    this.#contextSignals = options.signal ? [options.signal] : [];
    const checkpointDir = options.checkpointDir ?? backend.checkpointDir;
    if (checkpointDir) this.setCheckpointDir(checkpointDir);
  }

  get stopped(): boolean {
    return this.#stopping !== undefined;
  }

  /** Those that would cancel a job started here. */
  get signals(): readonly AbortSignal[] {
    return this.#signals.getStore() ?? this.#contextSignals;
  }

  /** `code` is what the operator ships, if anything. */
  derive(site: CallSite, parents: readonly Handle[], logical: LogicalOperator, code?: SerializedClosure): Handle {
    this.requireRunning(site.operator);
    if (parents.some(({ engine }) => engine !== this)) {
      throw new UsageError(
        `${site.operator} was given an RDD of another context. Pass its data through a checkpoint or a file.`,
      );
    }
    const node = new RddNode(
      this.services.counters.rdd++,
      site,
      logical,
      parents.map((parent) => parent.node),
    );
    node.code = code;
    const ownClasses = logical.classesInUse ?? code?.classesOnDemand ?? NONE_IN_USE;
    node.classesInUse = node.parents.reduce((all, parent) => joinClasses(all, parent.classesInUse), ownClasses);
    const handle = { engine: this, node, parents };
    if (logical.wide) this.freeWhenUnreachable(handle);
    return handle;
  }

  freeWhenUnreachable(handle: Handle): void {
    this.#unreachable.register(handle, handle.node);
  }

  async run<T>(handle: Handle, job: Omit<JobRequest<T>, 'root' | 'signals'>, signals = this.signals): Promise<T> {
    this.requireRunning(job.site.operator);
    const hold = { handle };
    this.#running.add(hold);
    try {
      return await this.#scheduler.run({
        ...job,
        root: handle.node,
        signals,
      });
    } catch (error) {
      // The error may end the program, and the next run is to find what this one has finished.
      if (!(error instanceof CancelledError)) await this.#settleCheckpoints();
      throw pointingAt(job.site, error);
    } finally {
      this.#running.delete(hold);
    }
  }

  withSignal<T>(signal: AbortSignal, fn: () => T): T {
    return this.#signals.run([...this.signals, signal], fn);
  }

  setCheckpointDir(dir: string): void {
    this.#catalog = this.catalogAt(dir);
  }

  catalogAt(dir: string): CheckpointCatalog {
    const { backend, warn } = this.services;
    if (!isS3Uri(dir) && /^[a-z][a-z\d]+:\/\//i.test(dir)) {
      throw new UsageError(`Checkpoints cannot be kept at ${dir}. Give a folder's path or an s3:// prefix.`);
    }
    if (!isS3Uri(dir) && backend.remote) {
      throw new UsageError(
        `On the ${backend.name} backend checkpointDir must be an s3:// prefix, not ${dir}. Leave it out to use the stack's durable bucket.`,
      );
    }
    return new CheckpointCatalog(backend.store, isS3Uri(dir) ? dir.replace(/\/+$/, '') : resolve(dir), { warn });
  }

  catalog(operator: string): CheckpointCatalog {
    this.requireRunning(operator);
    if (this.#catalog) return this.#catalog;
    throw new UsageError(
      `${operator} needs a folder for checkpoints. Pass checkpointDir to createContext, or call sc.setCheckpointDir(dir).`,
    );
  }

  requireRunning(operator: string): void {
    if (this.stopped)
      throw new UsageError(`${operator} was called after its context was stopped. Await every action before stop().`);
  }

  stop(): Promise<void> {
    this.#stopping ??= this.#stop();
    return this.#stopping;
  }

  async #stop(): Promise<void> {
    const { backend, insight } = this.services;
    try {
      await this.#scheduler.stop();
      await this.#settleCheckpoints();
      await Promise.all([...this.unfinished].map((node) => this.#abandon(node)));
      await backend.close();
    } finally {
      this.#signals.disable();
      await insight.close();
    }
  }

  async #settleCheckpoints(): Promise<void> {
    await Promise.all(Array.from(this.unfinished, (node) => stateOf(node).checkpoint?.settled()));
  }

  async #abandon(node: RddNode): Promise<void> {
    const { checkpoint } = stateOf(node);
    this.unfinished.delete(node);
    if (checkpoint?.state.status === 'writing' && !checkpoint.reuse?.pieces.journaled)
      await checkpoint.target.catalog?.abandon(checkpoint.target.name, checkpoint.generation);
  }

  #free(node: RddNode): void {
    if (this.stopped) return;
    const { cleaner, directory } = this.services;
    const state = stateOf(node);
    for (const shuffle of shufflesInto(node)) void cleaner.delete(shuffle.release());
    if (state.blocks) void directory.retire(state.blocks);
    state.blocks = undefined;
    if (state.checkpoint && !state.checkpoint.durable) void cleaner.delete(state.checkpoint.uris());
  }
}
