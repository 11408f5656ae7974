import { describeError } from './code/describe-error.js';
import { handleTask } from './handle-task.js';
import { serveDriver } from './local-container.js';
import { isReaderThread } from './reader-thread/messages.js';

export function start(afterFirstTask: () => void): void {
  if (isReaderThread) void import('./reader-thread/serve-reads.js').then(({ serveReads }) => serveReads());
  else void serveDriver({ handleTask, describeError, afterFirstTask });
}
