import { parentPort, workerData } from 'node:worker_threads';
import { SerializationError } from '../../errors.js';
import { readSplit } from '../../formats/read-split.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import type { TaskWarning } from '../../protocol/task.js';
import { encodeRows } from '../../storage/codec/block.js';
import type { ObjectStore } from '../../storage/object-store.js';
import { createStore } from '../../storage/routing-store.js';
import { readSegments, readStoredBlock } from '../shuffle/read-segments.js';
import { failureOf, type ReadContent, type ReaderSetup, type ReadRequest } from './messages.js';

const MAX_BYTES_AHEAD = 2 * 1024 * 1024;

function noClasses(): never {
  throw new SerializationError("The reader thread has none of the program's classes.");
}
const classes: ClassResolver = { idOf: noClasses, prototypeOf: noClasses };

/** The reader thread's whole life. */
export function serveReads(): void {
  const { s3, tempDir } = workerData as ReaderSetup;
  const store = createStore(s3);
  const posters = new Set<(content: ReadContent) => void>();
  // The task's thread sleeps until a message comes, and would not notice this one dying.
  process.on('uncaughtException', (error) => {
    for (const post of posters) post({ kind: 'failure', failure: failureOf(error) });
  });
  parentPort?.on('message', async (request: ReadRequest) => {
    const post = (content: ReadContent): void => {
      request.port.postMessage({ ...content, requests: store.requests });
      Atomics.add(request.posted, 0, 1);
      Atomics.notify(request.posted, 0);
    };
    posters.add(post);
    await pace(contentsOf(request, store, tempDir, post), request, post).then(
      () => post({ kind: 'end' }),
      (error) => post({ kind: 'failure', failure: failureOf(error) }),
    );
    posters.delete(post);
  });
  parentPort?.postMessage('ready');
}

/** Stays a little ahead of the task, until it has closed its port. */
async function pace(
  contents: AsyncIterable<ReadContent>,
  { port }: ReadRequest,
  post: (content: ReadContent) => void,
): Promise<void> {
  const ahead: number[] = [];
  let isClosed = false;
  let wake = (): void => {};
  port.on('message', () => {
    ahead.shift();
    wake();
  });
  port.on('close', () => {
    isClosed = true;
    wake();
  });
  for await (const content of contents) {
    post(content);
    ahead.push(content.kind === 'frames' ? content.frames.length + 4096 : MAX_BYTES_AHEAD);
    while (!isClosed && ahead.reduce((sum, bytes) => sum + bytes, 0) > MAX_BYTES_AHEAD) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    if (isClosed) return;
  }
}

async function* contentsOf(
  { source, memoryMb, bufferBytes }: ReadRequest,
  store: ObjectStore,
  tempDir: string,
  post: (content: ReadContent) => void,
): AsyncGenerator<ReadContent> {
  if (source.kind === 'files') {
    const env = {
      store,
      classes,
      tempDir,
      memoryMb,
      warn: (warning: TaskWarning) => post({ kind: 'warning', warning }),
    };
    for await (const rows of readSplit(source.split, env, source.scan)) yield encoded(rows);
    return;
  }
  const env = { store, workspace: { bufferBytes } };
  const reading = source.kind === 'shuffle' ? readSegments(source.segments, env) : readStoredBlock(source.block, env);
  // Copied, or the message would carry all of the buffer that a frame lies in.
  for await (const frames of reading)
    for (const frame of frames) yield { kind: 'frames', frames: new Uint8Array(frame) };
}

function encoded(rows: unknown[]): ReadContent {
  try {
    return { kind: 'frames', frames: encodeRows(rows, classes) };
  } catch (error) {
    if (!(error instanceof SerializationError)) throw error;
    return { kind: 'rows', rows };
  }
}
