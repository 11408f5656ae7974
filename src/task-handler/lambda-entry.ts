import { mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type LambdaEvent, type LambdaResult, type TimeoutNote, timeoutNoteUri } from '../protocol/lambda-envelope.js';
import { MAX_TIMEOUT_SECONDS } from '../protocol/lambda-stack.js';
import { encodeMessage } from '../protocol/message.js';
import type { StoreRequests } from '../protocol/request-counts.js';
import { PROTOCOL_VERSION, type TaskRequest } from '../protocol/task.js';
import { OutageError } from '../storage/object-store.js';
import { createStore } from '../storage/routing-store.js';
import { openParcel, wrapParcel } from '../storage/s3/parcel.js';
import { handleTask } from './handle-task.js';
import { requestsOf } from './host.js';
import { beforeDeadline, type Deadline } from './lambda-watchdog.js';
import { isReaderThread } from './reader-thread/messages.js';
import { ReaderThread } from './reader-thread/reader-thread.js';

/** For aborting uploads and saving what was printed. A short timeout gives up a fifth of itself instead. */
const WIND_UP_MS = 5000;

const store = createStore();
const tempDir = join(tmpdir(), 'lambda-rdd-container');
const readerThread = new ReaderThread(import.meta.filename, { s3: {}, tempDir });

if (isReaderThread) void import('./reader-thread/serve-reads.js').then(({ serveReads }) => serveReads());
else {
  // After a crash or a timeout, Lambda starts a new process on the old one's /tmp.
  rmSync(tempDir, { recursive: true, force: true });
  mkdirSync(tempDir, { recursive: true });
}

function requestsSince(before: StoreRequests): StoreRequests {
  const now = requestsOf({ store, readerThread });
  return {
    get: now.get - before.get,
    put: now.put - before.put,
    list: now.list - before.list,
    delete: now.delete - before.delete,
  };
}

interface LambdaContext {
  getRemainingTimeInMillis?(): number;
}

function deadlineOf({ timeoutMs = Number.POSITIVE_INFINITY }: LambdaEvent, lambda?: LambdaContext): Deadline {
  const remainingMs = lambda?.getRemainingTimeInMillis?.() ?? MAX_TIMEOUT_SECONDS * 1000;
  const stopAt = Date.now() + Math.min(timeoutMs, remainingMs - Math.min(WIND_UP_MS, remainingMs / 5));
  return { stopAt, killAt: stopAt + WIND_UP_MS };
}

/** What Lambda calls. A task's failure travels in its reply: Lambda would keep only a thrown error's name and message. */
export async function handler(event: LambdaEvent, lambda?: LambdaContext): Promise<LambdaResult> {
  const protocol = PROTOCOL_VERSION;
  if (event?.protocol !== protocol) return { protocol };
  const before = requestsOf({ store, readerThread });
  const deadline = deadlineOf(event, lambda);
  const loadAtStart = performance.eventLoopUtilization();
  try {
    const request = await openParcel<TaskRequest>(event.request, store);
    const answer = await beforeDeadline(
      deadline,
      (interruption) => handleTask(request, { store, tempDir, readerThread, interruption }),
      ({ printed }) => {
        const note: TimeoutNote = { printed, wasBusy: performance.eventLoopUtilization(loadAtStart).utilization > 0.5 };
        return store.put(timeoutNoteUri(request.context.root, event.request), encodeMessage(note));
      },
    );
    const reply = await wrapParcel(answer, store, request.context.root);
    return { protocol, reply, requests: requestsSince(before) };
  } catch (error) {
    return { protocol, undelivered: (error as Error).message, ...(error instanceof OutageError && { outage: true }) };
  }
}
