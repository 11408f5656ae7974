import type { ContainerSetup, FromContainer, LastWords } from '../../../protocol/pipe-messages.js';
import type { Printed, TaskReply, TaskRequest } from '../../../protocol/task.js';
import type { Credentials, InvokeError, InvokeOptions, Print, Unwanted } from '../backend.js';
import { cannotStart, explainDeath, notWanted, outOfMemory, timedOut } from './container-faults.js';
import { ContainerProcess } from './container-process.js';
import { residentMb } from './machine.js';
import type { NodeCommand } from './node-command.js';
import type { OrphanGuard } from './orphan-guard.js';
import { RawErrors } from './raw-errors.js';

export interface ContainerOptions {
  readonly command: NodeCommand;
  readonly memoryMb: number;
  readonly taskTimeoutMs?: number;
  readonly credentials?: Credentials;
  readonly guard: OrphanGuard;
  readonly print: Print;
}

interface Invocation {
  readonly plan: TaskRequest['plan'];
  readonly signal: Unwanted;
  readonly onRecords: InvokeOptions['onRecords'];
  readonly timers: NodeJS.Timeout[];
  resolve(reply: TaskReply): void;
  reject(error: InvokeError): void;
}

/** Killing a container loses its cache, so an unwanted task has this long to finish by itself. */
const ABORT_GRACE_MS = 400;
const GENTLE_EXIT_MS = 10_000;
const CHECK_UP_MS = 100;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** One warm container, from its start to its end: it runs a task at a time, and says why one got no reply. */
export class Container {
  /** Resolves once the process is gone and all that it printed has been passed on. */
  readonly ended: Promise<void>;
  readonly #options: ContainerOptions;
  readonly #process: ContainerProcess;
  readonly #rawErrors: RawErrors;
  #invocation: Invocation | undefined;
  #ready = false;
  #lastWords: LastWords | undefined;
  #endedFor: InvokeError | undefined;

  constructor(options: ContainerOptions, setup: ContainerSetup) {
    const { command, guard } = options;
    this.#options = options;
    this.#rawErrors = new RawErrors((text) => this.#print({ stream: 'stderr', text }));
    let markEnded: () => void;
    this.ended = new Promise((resolve) => {
      markEnded = resolve;
    });
    this.#process = new ContainerProcess(command, {
      message: (message) => this.#onMessage(message),
      output: (stream, text) => (stream === 'stderr' ? this.#rawErrors.push(text) : this.#print({ stream, text })),
      exit: () => guard.remove(this.#process.pid as number),
      end: (code, signal, spawnError) => {
        this.#onEnd(code, signal, spawnError);
        markEnded();
      },
    });
    if (this.#process.pid !== undefined) guard.add(this.#process.pid);
    this.#process.send(setup);
  }

  get usable(): boolean {
    return !this.#process.exited && !this.#endedFor && !this.#lastWords;
  }

  run(request: TaskRequest, signal: Unwanted, onRecords?: InvokeOptions['onRecords']): Promise<TaskReply> {
    return new Promise((resolve, reject) => {
      this.#process.send({ kind: 'task', request });
      this.#invocation = {
        plan: request.plan,
        signal,
        onRecords,
        resolve,
        reject,
        timers: [setInterval(this.#checkUp, CHECK_UP_MS)],
      };
      this.#process.holdEventLoop(true);
      if (this.#ready) this.#startTimeout();
    });
  }

  /** Ends the process, at once unless it is being profiled. */
  stop(): Promise<void> {
    if (this.#options.command.exitsGently && !this.#invocation && this.usable) {
      this.#endedFor = notWanted();
      this.#process.holdEventLoop(true);
      this.#process.closePipe();
      setTimeout(() => this.kill(), GENTLE_EXIT_MS).unref();
    } else this.kill();
    return this.ended;
  }

  kill(reason: InvokeError = notWanted()): void {
    this.#endedFor ??= reason;
    this.#process.holdEventLoop(true);
    this.#process.kill();
  }

  /** A container's writes block, so not reading its pipes holds its task up until the reader has caught up. */
  #print(printed: Printed): void {
    const caughtUp = this.#options.print(printed);
    if (caughtUp) this.#process.pauseUntil(caughtUp);
  }

  #onMessage(message: FromContainer): void {
    switch (message.kind) {
      case 'reply':
        this.#rawErrors.survived();
        // A container that is being killed cannot vouch for the blocks that its reply says it keeps.
        if (!this.#endedFor) this.#finish()?.resolve(message.reply);
        break;
      case 'print':
        this.#print(message.printed);
        break;
      case 'records':
        this.#invocation?.onRecords?.(message.records);
        break;
      case 'ready':
        this.#ready = true;
        this.#startTimeout();
        break;
      case 'need-credentials':
        void this.#sendCredentials();
        break;
      case 'last-words':
        this.#lastWords = message;
    }
  }

  #onEnd(code: number | null, signal: NodeJS.Signals | null, spawnError?: Error): void {
    const { memoryMb, print } = this.#options;
    const death = { code, signal, memoryMb, wasReady: this.#ready, lastWords: this.#lastWords };
    const error = spawnError
      ? cannotStart(spawnError.message, spawnError)
      : (this.#endedFor ?? explainDeath({ ...death, standardError: this.#rawErrors.recent }));
    if (this.#ready) this.#rawErrors.ended();
    const invocation = this.#finish();
    if (invocation) invocation.reject(error);
    // No task is left to fail, and the user's error must not go unseen.
    else if (this.#lastWords && !this.#endedFor) print({ stream: 'stderr', text: `lambda-rdd: ${error.message}\n` });
  }

  #finish(): Invocation | undefined {
    const invocation = this.#invocation;
    this.#invocation = undefined;
    for (const timer of invocation?.timers ?? []) clearTimeout(timer);
    this.#process.holdEventLoop(false);
    return invocation;
  }

  /** Start-up does not count against a task. */
  #startTimeout(): void {
    const { taskTimeoutMs } = this.#options;
    const plan = this.#invocation?.plan ?? [];
    if (taskTimeoutMs !== undefined) this.#killAfter(taskTimeoutMs, () => timedOut(taskTimeoutMs, plan));
  }

  #killAfter(delayMs: number, reason: () => InvokeError): void {
    const invocation = this.#invocation;
    // If the driver was busy, the reply may be waiting in the pipe: that is read first.
    const expire = () => setImmediate(() => this.#invocation === invocation && this.kill(reason()));
    invocation?.timers.push(setTimeout(expire, Math.min(delayMs, LONGEST_TIMER_MS)));
  }

  readonly #checkUp = (): void => {
    const { memoryMb } = this.#options;
    if (this.#invocation?.signal.aborted) this.#killAfter(ABORT_GRACE_MS, notWanted);
    if (!this.usable) return;
    // V8 limits only its heap. Buffers lie outside it and are freed late, so they get room to spare.
    const usedMb = Math.round(residentMb(this.#process.pid as number));
    if (usedMb > memoryMb + Math.max(memoryMb, 256)) this.kill(outOfMemory(memoryMb, `it grew to ${usedMb} MB`));
  };

  async #sendCredentials(): Promise<void> {
    const { credentials } = this.#options;
    try {
      const keys = typeof credentials === 'function' ? await credentials() : credentials;
      if (!keys) throw new Error('it gave no keys');
      const { accessKeyId, secretAccessKey, sessionToken } = keys;
      const expiresAtMs = keys.expiration?.getTime();
      this.#process.send({
        kind: 'credentials',
        credentials: { accessKeyId, secretAccessKey, sessionToken, expiresAtMs },
      });
    } catch (error) {
      this.#process.send({ kind: 'credentials', failure: error instanceof Error ? error.message : String(error) });
    }
  }
}
