import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { constants, mkdirSync, openSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { devNull } from 'node:os';
import { ClosureError } from '../../../errors.js';
import { requireHere } from '../../../require-here.js';
import { mutePrintingWhen } from '../../capture-output.js';

// Code that a container repeats cannot write, connect or spawn, now or in any callback that it leaves behind. The
// checks sit below Node's public modules where they can, so a package that keeps its own copy of `fs` meets them too.

type Method = (this: never, ...inputs: never[]) => unknown;

const FILE_READS =
  /^([A-Z]|access|close|[fl]?stat|read|realpath|exists|internalModule|legacyMainResolve|getFormat|cpSyncCheck)/;
const WRITE_FLAGS = constants.O_WRONLY | constants.O_RDWR | constants.O_CREAT | constants.O_TRUNC | constants.O_APPEND;
const MAX_WAIT_MS = 20_000;

const guards = new AsyncLocalStorage<Guard>();
// Taken now, because a task may install fake timers.
const { setImmediate, setTimeout, clearTimeout } = globalThis;

/** One repeated statement, and all that it starts. */
export class Guard {
  /** The first thing that it tried and was kept from. */
  attempt: string | undefined;
  #running = true;
  #stop: (() => void) | undefined;
  readonly #onLateAttempt: (attempt: string) => void;

  constructor(onLateAttempt: (attempt: string) => void) {
    this.#onLateAttempt = onLateAttempt;
  }

  /** Gives nothing if the code was stopped. */
  async run<T>(code: () => Promise<T>): Promise<T | undefined> {
    if (!isInstalled()) {
      this.attempt = 'run on a version of Node where it could not be kept from writing';
      return undefined;
    }
    const timers: NodeJS.Timeout[] = [];
    const hook = createHook({
      init: (_id, type, _trigger, resource) => {
        if (guards.getStore() !== this) return;
        if (type === 'Timeout') timers.push(resource as NodeJS.Timeout);
        // A thread has a Node of its own, with no guard.
        if (type === 'WORKER') Reflect.set(resource, 'startThread', () => this.refuse('start a thread', () => {}));
      },
    }).enable();
    const stopped = new Promise<undefined>((resolve) => (this.#stop = () => resolve(undefined)));
    const limit = setTimeout(() => this.refuse(`wait for over ${MAX_WAIT_MS / 1000} s`, () => {}), MAX_WAIT_MS);
    try {
      return await Promise.race([guards.run(this, code), stopped]);
    } catch (error) {
      if (!this.attempt) throw error;
      return undefined;
    } finally {
      // A stream opens its file a tick later.
      await new Promise((resume) => setImmediate(resume));
      this.#running = false;
      hook.disable();
      for (const timer of this.attempt ? [limit, ...timers] : [limit]) clearTimeout(timer);
    }
  }

  /**
   * While the statement runs, what would answer later never answers (`stall`), so that no retry or handler runs. After
   * that a task may be waiting for it, so it throws.
   */
  refuse(attempt: string, stall?: () => unknown): unknown {
    if (!this.#running && !this.attempt) this.#onLateAttempt(attempt);
    else this.attempt ??= attempt;
    this.#stop?.();
    if (stall && this.attempt) return stall();
    throw new ClosureError(
      `Set-up that a container repeats may not ${attempt}. Wrap it in setup(() => …), or make the value with perContainer(() => …).`,
    );
  }
}

/** Has `instead` take the place of a method for guarded code. */
function intercept(
  owner: object,
  name: string,
  instead: (guard: Guard, inputs: unknown[], self: object, proceed: (inputs: unknown[]) => unknown) => unknown,
): void {
  const original = Reflect.get(owner, name) as Method;
  const value = new Proxy(original, {
    apply(_, self, inputs) {
      const guard = guards.getStore();
      if (!guard) return Reflect.apply(original, self, inputs);
      return instead(guard, inputs, self, (given) => Reflect.apply(original, self, given));
    },
    construct: (_, inputs, type) =>
      guards.getStore()?.refuse('start a thread') ?? Reflect.construct(original, inputs, type),
  });
  Object.defineProperty(owner, name, { value, writable: true, configurable: true });
}

function forbid(owner: object, names: readonly string[], attempt: string, stall?: (self: object) => unknown): void {
  for (const name of names)
    intercept(owner, name, (guard, _, self) => guard.refuse(attempt, stall && (() => stall(self))));
}

const never = (): Promise<never> => new Promise(() => {});
const bindingOf = (name: string): Record<string, unknown> => Reflect.get(process, 'binding')(name);

function guardFiles(): void {
  const binding = bindingOf('fs');
  const discard = openSync(devNull, 'w');
  for (const [name, member] of Object.entries(binding)) {
    if (typeof member !== 'function' || (FILE_READS.test(name) && name !== 'readFileUtf8')) continue;
    intercept(binding, name, (guard, inputs, _, proceed) => {
      const [target, ...rest] = inputs;
      if (/^(open|read)/.test(name) && ((inputs[1] as number) & WRITE_FLAGS) === 0) return proceed(inputs);
      if (/^(write|fsync)/.test(name) && (target === 1 || target === 2))
        return proceed(name === 'fsync' ? inputs : [discard, ...rest]);
      const answersLater = inputs.some((input) => input === binding.kUsePromises || Object(input).oncomplete);
      return guard.refuse('write to the disk', answersLater ? never : undefined);
    });
  }
}

function guardNetwork(): void {
  const { Socket, Server } = requireHere('node:net');
  const attempt = 'use the network';
  forbid(Socket.prototype, ['connect'], attempt, (socket) => Object.assign(socket, { connecting: true }));
  for (const name of ['write', 'end']) {
    intercept(
      Socket.prototype,
      name,
      (guard, _, socket) => '_isStdio' in socket || guard.refuse(attempt, () => socket),
    );
  }
  forbid(Server.prototype, ['listen'], attempt, (server) => server);
  // These could use a connection that a task has left open.
  forbid(requireHere('node:http').Agent.prototype, ['addRequest'], attempt, () => {});
  forbid(globalThis, ['fetch'], attempt, never);
  forbid(requireHere('node:dgram').Socket.prototype, ['bind', 'connect', 'send'], attempt, (socket) => socket);
  const resolver = bindingOf('cares_wrap');
  const channel = (resolver.ChannelWrap as Method).prototype;
  const queries = Object.getOwnPropertyNames(channel).filter((name) => /^(query|getHostByAddr)/.test(name));
  forbid(resolver, ['getaddrinfo', 'getnameinfo'], attempt, () => 0);
  forbid(channel, queries, attempt, () => 0);
}

function guardProcesses(): void {
  forbid(requireHere('node:child_process').ChildProcess.prototype, ['spawn'], 'start a process');
  forbid(bindingOf('spawn_sync'), ['spawn'], 'start a process');
  forbid(requireHere('node:worker_threads'), ['Worker'], 'start a thread');
  forbid(process, ['exit', 'abort', 'kill', 'chdir'], 'end or move a process');
  forbid(process, ['dlopen'], 'load a native addon');
  // What a stopped statement throws in a callback must not end the container.
  intercept(process, 'emit', (_guard, inputs, _, proceed) => {
    return /^(uncaughtException|unhandledRejection|warning)$/.test(String(inputs[0])) || proceed(inputs);
  });
}

let installed: boolean | undefined;

/** Tries the guard on a write that could do no harm, since it leans on Node's inner workings. */
function isInstalled(): boolean {
  if (installed !== undefined) return installed;
  const trial = new Guard(() => {});
  try {
    guardFiles();
    guardNetwork();
    guardProcesses();
    syncBuiltinESMExports();
    mutePrintingWhen(() => guards.getStore() !== undefined);
    guards.run(trial, () => mkdirSync(devNull));
  } catch {
    // The trial tells.
  }
  installed = trial.attempt !== undefined;
  return installed;
}
