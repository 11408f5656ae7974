import { mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { LambdaEvent, LambdaResult } from '../protocol/lambda-envelope.js';
import type { StoreRequests } from '../protocol/request-counts.js';
import { PROTOCOL_VERSION, type TaskRequest } from '../protocol/task.js';
import { OutageError } from '../storage/object-store.js';
import { createStore } from '../storage/routing-store.js';
import { openParcel, wrapParcel } from '../storage/s3/parcel.js';
import { handleTask } from './handle-task.js';
import { withinTime } from './lambda-watchdog.js';

const store = createStore();
const tempDir = join(tmpdir(), 'lambda-rdd-container');

// After a crash or a timeout, Lambda starts a new process on the old one's /tmp.
rmSync(tempDir, { recursive: true, force: true });
mkdirSync(tempDir, { recursive: true });

function requestsSince(before: StoreRequests): StoreRequests {
  const now = store.requests;
  return {
    get: now.get - before.get,
    put: now.put - before.put,
    list: now.list - before.list,
    delete: now.delete - before.delete,
  };
}

/** What Lambda calls. A task's failure travels in its reply: Lambda would keep only a thrown error's name and message. */
export async function handler(event: LambdaEvent): Promise<LambdaResult> {
  const protocol = PROTOCOL_VERSION;
  if (event?.protocol !== protocol) return { protocol };
  const before = { ...store.requests };
  try {
    const request = await openParcel<TaskRequest>(event.request, store);
    const answer = await withinTime(event.timeoutMs, () => handleTask(request, { store, tempDir }));
    const reply = await wrapParcel(answer, store, request.context.root);
    return { protocol, reply, requests: requestsSince(before) };
  } catch (error) {
    return { protocol, undelivered: (error as Error).message, ...(error instanceof OutageError && { outage: true }) };
  }
}
