import { BackendError, CorruptDataError, LimitError } from '../../errors.js';
import type { TaskFailure, TaskInputLost, TaskSuccess } from '../../protocol/task.js';
import { isS3Uri, ObjectMissingError } from '../../storage/object-store.js';
import type { InvokeError } from '../backends/backend.js';
import { Attempt, type AttemptOutcome, type Unanswered } from './attempt.js';
import { Placement } from './placement.js';
import { backoffMs, MAX_LOSSES, MAX_OUTAGE_MS, MAX_THROTTLED_MS } from './policies.js';
import { claimLanes } from './rate-lanes.js';
import { finalError, forgetInput, keepsLosingInput, messageOf } from './recovery.js';
import type { Services } from './services.js';
import type { Lease } from './slot-pool.js';
import type { Stage } from './stage.js';

type Setback = TaskFailure | TaskInputLost | Unanswered;

/** Sees one partition of a stage through to one accepted result: waiting for its inputs, retrying, and racing it. */
export class Task {
  readonly #services: Services;
  readonly #inFlight = new Set<Attempt>();
  #claims: readonly string[] = [];
  #attempts = 0;
  #failures = 0;
  #losses = 0;
  #outage: { readonly since: number; failures: number } | undefined;
  #raced = false;
  #settled = false;
  #resolve: () => void = () => {};
  readonly #stage: Stage;
  readonly #partition: number;

  constructor(stage: Stage, partition: number) {
    this.#stage = stage;
    this.#partition = partition;
    this.#services = stage.jobAttempt.services;
  }

  /** Resolves as soon as one attempt has won, while a loser may still be running. */
  run(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#tryUntilSettled().then(resolve, reject);
    });
  }

  /** No answer is wanted any more. Lambda cannot cancel an invocation, so this does not wait for one. */
  abandon(): void {
    this.#settle();
    this.#resolve();
  }

  #settle(): void {
    this.#settled = true;
    for (const attempt of this.#inFlight) attempt.abandon();
    this.#releaseClaims();
  }

  /** Starts the one backup attempt if the task was sent before `deadline` and there is room to spare. */
  raceIfSentBefore(deadline: number): void {
    const [first] = this.#inFlight;
    if (this.#raced || this.#settled || first?.sentAt === undefined || first.sentAt > deadline) return;
    const { pool, directory } = this.#services;
    const placement = this.#placement();
    if (placement.hasEffects || placement.pinned || placement.missing.length > 0 || this.#overBudget()) return;
    // Ending a local loser kills its container, so a backup stays out of those that hold blocks.
    const lease = pool.tryAcquire(undefined, directory.slotsInUse());
    if (!lease) return;
    this.#raced = true;
    placement.leaveMemoryAlone();
    this.#attempt(placement, lease, true).catch((error) => this.#stage.jobAttempt.end(error));
  }

  async #tryUntilSettled(): Promise<void> {
    const { jobAttempt, taskSet } = this.#stage;
    const { pool, claims } = this.#services;
    let lease: Lease | undefined;
    for (;;) {
      const placement =
        this.#settled || jobAttempt.ended || taskSet.isDone?.(this.#partition) ? undefined : this.#placement();
      // While it waited for the lease, its input may have moved or gone.
      if (lease && (!placement || placement.missing.length > 0 || !pool.suits(lease, placement.slot))) {
        pool.release(lease);
        lease = undefined;
      }
      jobAttempt.throwIfEnded();
      if (!placement) return;
      if (placement.missing.length > 0) {
        await jobAttempt.supply(placement.missing);
        continue;
      }
      lease ??= pool.tryAcquire(placement.slot);
      if (!lease) {
        lease = await pool.wait(placement.slot, jobAttempt);
        continue;
      }
      this.#claims = placement.claims;
      for (const key of placement.claims) claims.take(key, this);
      if (!(await this.#attempt(placement, lease, false))) lease = undefined;
    }
  }

  #placement(): Placement {
    const placement = new Placement(this.#stage.taskSet, this.#partition, this, this.#services);
    claimLanes(placement, this, this.#services.claims);
    return placement;
  }

  #overBudget(): boolean {
    const { settings, insight } = this.#services;
    return settings.maxCostUsd !== undefined && insight.costUsd() >= settings.maxCostUsd;
  }

  /**
   * Says whether the task still has the lease. One that failed keeps it for its next try: were new tasks to take its
   * place, a job that is bound to fail would launch them all first.
   */
  async #attempt(placement: Placement, lease: Lease, speculative: boolean): Promise<boolean> {
    const { pool, cleaner, settings } = this.#services;
    let attempt: Attempt | undefined;
    let outcome: AttemptOutcome;
    let keepsLease = false;
    try {
      if (this.#overBudget()) {
        throw new LimitError(`The estimated bill has reached maxCostUsd ($${settings.maxCostUsd}). Raise it to go on.`);
      }
      attempt = new Attempt(this.#stage, placement, lease.slot, {
        partition: this.#partition,
        attempt: this.#attempts++,
        speculative,
      });
      this.#inFlight.add(attempt);
      outcome = await attempt.send();
      if (outcome.status === 'unsent') return false;
      if (outcome.status === 'throttled') {
        await this.#waitOutThrottle(attempt, outcome.error, lease, speculative);
        return false;
      }
      pool.noteServed();
      keepsLease = !speculative && (outcome.status === 'unanswered' || outcome.status === 'failed');
    } finally {
      if (attempt) this.#inFlight.delete(attempt);
      if (!keepsLease) pool.release(lease);
    }
    const setback = outcome.status === 'done' ? await this.#win(attempt, outcome) : outcome;
    if (!setback) return false;
    // A task that fails or is not waited for may still have written some of these.
    if (outcome.status === 'done' || attempt.plan.nodes.some(({ kind }) => kind === 'keep'))
      void cleaner.delete(attempt.plan.written);
    if (this.#settled || setback === 'late') attempt.report('discarded');
    else await this.#recover(attempt, setback, speculative);
    return keepsLease;
  }

  async #win(attempt: Attempt, success: TaskSuccess): Promise<Setback | 'late' | undefined> {
    const { taskSet, jobAttempt } = this.#stage;
    let { value } = success;
    try {
      const loading = this.#settled ? undefined : taskSet.load?.(value, success);
      if (loading) value = await loading;
    } catch (error) {
      if (error instanceof ObjectMissingError || error instanceof CorruptDataError) {
        return { status: 'lost', reason: 'missing', blocks: ['of its result'], objects: [] };
      }
      attempt.report('failed', String(error));
      throw error;
    }
    if (this.#settled) return 'late';
    attempt.report('done');
    // Whoever waits on a claim wakes only after this function has recorded what was made.
    this.#settle();
    jobAttempt.job.countOnce(taskSet.key, this.#partition, success);
    for (const onDone of attempt.plan.onDone) onDone(success);
    taskSet.accept?.(value, this.#partition, attempt.output, success);
    this.#stage.noteDuration(attempt.elapsedMs);
    this.#resolve();
    return undefined;
  }

  async #recover(attempt: Attempt, setback: Setback, speculative: boolean): Promise<void> {
    const { jobAttempt, taskSet } = this.#stage;
    if (setback.status === 'lost') {
      attempt.report('lost');
      if (speculative) return;
      this.#attempts--;
      this.#releaseClaims();
      if (++this.#losses > MAX_LOSSES) throw keepsLosingInput(setback, this.#partition);
      return forgetInput(setback, attempt.plan, jobAttempt);
    }
    attempt.report('failed', messageOf(setback));
    if (speculative) return;
    this.#releaseClaims();
    const fault = setback.status === 'unanswered' ? setback.error.fault : undefined;
    const isOutage = setback.status === 'unanswered' ? fault === 'unavailable' : setback.outage;
    if (isOutage && (await this.#waitOutOutage(attempt, messageOf(setback)))) return;
    const retryable = setback.status === 'unanswered' ? setback.error.retryable : setback.retryable;
    if (++this.#failures >= this.#services.settings.maxAttempts || !retryable) {
      // At once, so that the task waiting for this one's place is not launched.
      return jobAttempt.end(finalError(setback, taskSet, this.#partition, this.#attempts, jobAttempt));
    }
    await jobAttempt.sleep(backoffMs(this.#failures, fault, Math.random()));
  }

  /** Gives false once the outage has lasted too long. It may then be the task's own doing, so failures count again. */
  async #waitOutOutage({ plan }: Attempt, message: string): Promise<boolean> {
    const { backend, clock, warnOfOutage } = this.#services;
    // A local job's first use of S3 may be a task's write. The driver's own try then fails at once on a wrong address.
    const uri = backend.remote || this.#outage ? undefined : plan.written.find(isS3Uri);
    if (uri) await backend.store.stat(uri);
    this.#outage ??= { since: clock.now(), failures: 0 };
    if (clock.now() - this.#outage.since > MAX_OUTAGE_MS) return false;
    if (++this.#outage.failures > 1) warnOfOutage(message);
    await this.#stage.jobAttempt.sleep(backoffMs(this.#outage.failures, 'unavailable', Math.random()));
    return true;
  }

  /** The task never ran, so no attempt is spent. */
  async #waitOutThrottle(attempt: Attempt, error: InvokeError, lease: Lease, speculative: boolean): Promise<void> {
    const { pool, clock } = this.#services;
    attempt.report('throttled');
    this.#attempts--;
    if (speculative) this.#raced = false;
    else this.#releaseClaims();
    if (pool.noteThrottled(lease, clock.now()) > MAX_THROTTLED_MS) {
      throw new BackendError(
        `No task has been let through for ${MAX_THROTTLED_MS / 60_000} minutes. ${error.message}`,
        { cause: error },
      );
    }
    await this.#stage.jobAttempt.sleep(
      error.details.retryAfterMs ?? backoffMs(pool.stalled?.count ?? 1, 'throttled', Math.random()),
    );
  }

  #releaseClaims(): void {
    for (const key of this.#claims) this.#services.claims.release(key, this);
    this.#claims = [];
  }
}
