import { type ChildProcess, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import type { Socket } from 'node:net';

const SHELL = '/bin/sh';
/** Each line lists the process groups alive. The input ends when the driver does, however it does. */
const SCRIPT = 'while read -r line; do groups=$line; done; [ -z "$groups" ] || kill -s KILL -- $groups';

/**
 * Ends the containers of a driver that was killed. An idle container sees its pipe close, but one stuck in a loop sees
 * nothing. One sleeping shell does this for a fraction of the memory and start-up time of a thread in each container.
 */
export class OrphanGuard {
  readonly #hasShell = process.platform !== 'win32' && existsSync(SHELL);
  readonly #groups = new Set<number>();
  #shell: ChildProcess | undefined;

  /** Windows ends a process's children by itself. */
  readonly containersMustWatch = !this.#hasShell && process.platform !== 'win32';

  add(pid: number): void {
    this.#groups.add(pid);
    if (this.#hasShell) this.#shell ??= this.#startShell();
    this.#tellShell();
  }

  remove(pid: number): void {
    this.#groups.delete(pid);
    this.#tellShell();
  }

  /** The shell is killed at once; the promise waits until it is gone. */
  close(): Promise<void> {
    const shell = this.#shell;
    this.#shell = undefined;
    if (!shell?.kill('SIGKILL')) return Promise.resolve();
    shell.ref();
    return new Promise((resolve) => shell.once('exit', () => resolve()));
  }

  #tellShell(): void {
    this.#shell?.stdin?.write(`${[...this.#groups].map((pid) => -pid).join(' ')}\n`);
  }

  #startShell(): ChildProcess {
    const shell = spawn(SHELL, ['-c', SCRIPT], { stdio: ['pipe', 'ignore', 'ignore'], detached: true, env: {} });
    const forget = () => {
      if (this.#shell === shell) this.#shell = undefined;
    };
    shell.on('error', forget).on('exit', forget).unref();
    (shell.stdin as Socket | null)?.on('error', () => {}).unref();
    return shell;
  }
}
