import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { packageRoot } from '../../../package-root.js';
import type { InDriverHandler } from '../../../protocol/breakpoints.js';
import type { TaskReply, TaskRequest } from '../../../protocol/task.js';
import { requireHere } from '../../../require-here.js';
import type { S3Settings } from '../../../storage/s3/settings.js';
import { placeOfOrigin } from '../../closure/origins.js';
import type { InvokeOptions, Invoker } from '../backend.js';
import { notWanted } from './container-faults.js';

/** The handler takes one task at a time, from whichever context. */
let running: Promise<unknown> = Promise.resolve();

/** Runs tasks in the driver's own process, so that one debugger sees both. A task may stand still for any time. */
export class InDriverInvoker implements Invoker {
  readonly slots = 1;
  readonly elastic = false;
  readonly #handler: ReturnType<InDriverHandler<S3Settings>>;

  constructor(s3: S3Settings, tempDir: string) {
    const open: InDriverHandler<S3Settings> = requireHere(join(packageRoot(), 'dist', 'in-driver.cjs')).openHandler;
    this.#handler = open(s3, tempDir, placeOfOrigin);
  }

  invoke(request: TaskRequest, { signal }: InvokeOptions): Promise<TaskReply> {
    const reply = running.then(async () => {
      if (signal.aborted) throw notWanted();
      return this.#handler.run(deserialize(serialize(request)));
    });
    running = reply.catch(() => {});
    return reply;
  }

  async close(): Promise<void> {
    await running;
    this.#handler.close();
  }

  killAll(): void {}

  warmUp(): void {}
}
