import { mkdirSync, writeSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { InDriverHandler } from '../protocol/breakpoints.js';
import { createStore } from '../storage/routing-store.js';
import type { S3Settings } from '../storage/s3/settings.js';
import { handleTask } from './handle-task.js';
import type { Host } from './host.js';
import { inDriver } from './in-driver.js';
import { ReaderThread } from './reader-thread/reader-thread.js';

/** The handler as the driver loads it, to run tasks where a debugger is attached. */
export const openHandler: InDriverHandler<S3Settings> = (s3, tempDir, placeOf) => {
  inDriver.placeOf = placeOf;
  mkdirSync(tempDir, { recursive: true });
  const host: Host = {
    readerThread: new ReaderThread(join(import.meta.dirname, 'container.cjs'), { s3, tempDir }),
    store: createStore(s3, dirname(tempDir)),
    tempDir,
    // The streams are the task's while it runs.
    print: ({ stream, text }) => writeSync(stream === 'stdout' ? 1 : 2, text),
  };
  return { run: (request) => handleTask(request, host), close: () => host.store.close() };
};
