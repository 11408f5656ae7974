import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { FrameReader, frameOf } from '../../../protocol/pipe-frames.js';
import { type FromContainer, PIPE_FD, type ToContainer } from '../../../protocol/pipe-messages.js';
import type { NodeCommand } from './node-command.js';

export interface ProcessEvents {
  message(message: FromContainer): void;
  /** Text written straight to a standard stream. */
  output(stream: 'stdout' | 'stderr', text: string): void;
  /** The process id is no longer ours. Messages may still be on their way. */
  exit(): void;
  /** Comes once, after the last message. */
  end(code: number | null, signal: NodeJS.Signals | null, spawnError?: Error): void;
}

/** A process that a task detached may hold the pipes open for ever. */
const DRAIN_MS = 200;
const HAS_GROUPS = process.platform !== 'win32';

/**
 * A child process and its pipe. It leads a process group of its own, so that Ctrl-C is the driver's to answer and
 * whatever a task spawns ends with its container. It holds the event loop only when told to.
 */
export class ContainerProcess {
  readonly #child: ChildProcess;
  readonly #pipe: Socket | undefined;
  readonly #sockets: Socket[] = [];
  #pauses = 0;
  #exited = false;

  constructor({ args, env }: NodeCommand, events: ProcessEvents) {
    const child = spawn(process.execPath, args, {
      env,
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
      detached: HAS_GROUPS,
      windowsHide: true,
    });
    this.#child = child;
    child.unref();
    if (child.pid === undefined) {
      this.#exited = true;
      child.once('error', (error) => events.end(null, null, error));
      return;
    }
    this.#pipe = child.stdio[PIPE_FD] as Socket;
    const sockets = this.#sockets;
    sockets.push(this.#pipe, child.stdout as Socket, child.stderr as Socket);
    // A broken pipe means that the process is ending, which `exit` reports.
    for (const socket of sockets) socket.on('error', () => {}).unref();
    const frames = new FrameReader(events.message);
    this.#pipe.on('data', (chunk: Buffer) => frames.push(chunk));
    for (const stream of ['stdout', 'stderr'] as const) {
      child[stream]?.setEncoding('utf8').on('data', (text: string) => events.output(stream, text));
    }
    child.once('exit', () => {
      this.kill();
      this.#exited = true;
      events.exit();
      for (const socket of sockets) socket.resume();
      const closePipes = () => {
        for (const socket of sockets) socket.destroy();
      };
      const drained = setTimeout(() => setImmediate(closePipes), DRAIN_MS);
      child.once('close', () => clearTimeout(drained));
    });
    child.once('close', (code, signal) => events.end(code, signal));
  }

  /** Absent if it could not be started. */
  get pid(): number | undefined {
    return this.#child.pid;
  }

  get exited(): boolean {
    return this.#exited;
  }

  send(message: ToContainer): void {
    for (const bytes of frameOf(message)) this.#pipe?.write(bytes);
  }

  /** Reads nothing more until then, unless the process ends: what it left in the pipes is little, and must not be lost. */
  pauseUntil(resumed: Promise<void>): void {
    if (this.#exited) return;
    this.#pauses++;
    for (const socket of this.#sockets) socket.pause();
    void resumed.then(() => {
      if (--this.#pauses === 0) for (const socket of this.#sockets) socket.resume();
    });
  }

  holdEventLoop(hold: boolean): void {
    if (hold) this.#child.ref();
    else this.#child.unref();
  }

  /** An idle container exits when its pipe closes. */
  closePipe(): void {
    this.#pipe?.end();
  }

  kill(): void {
    if (this.#exited || this.pid === undefined) return;
    try {
      if (HAS_GROUPS) process.kill(-this.pid, 'SIGKILL');
      else this.#child.kill('SIGKILL');
    } catch {
      // The whole group is gone already.
    }
  }
}
