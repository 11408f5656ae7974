import { once } from 'node:events';
import type { Worker } from 'node:worker_threads';
import type { StoreRequests } from '../../protocol/request-counts.js';
import type { TaskWarning } from '../../protocol/task.js';
import { decodeBatch } from '../../storage/codec/batch-codec.js';
import { framesOf } from '../../storage/codec/frame.js';
import { bytesOf } from '../../values/value-kinds.js';
import type { Chunk } from '../pipeline/chunk.js';
import { expandFrame } from '../shuffle/compression.js';
import { errorOf, READER_ARGUMENT, type ReaderSetup, type ReadMessage, type ReadRequest } from './messages.js';

type Read = Omit<ReadRequest, 'port' | 'posted'>;

/**
 * The store can only be read by waiting, and a function that iterates over a partition cannot wait. So a second thread
 * reads, and the task's thread sleeps until each chunk has come. A container starts one when it first needs it.
 */
export class ReaderThread {
  /** Running totals of the thread's own store. */
  requests: StoreRequests = { get: 0, put: 0, list: 0, delete: 0 };
  /** Credentials that come from the driver are out of its reach, since the task's thread would have to ask for them. */
  readonly readsS3: boolean;
  #worker: Promise<Worker> | undefined;
  readonly #script: string;
  readonly #setup: ReaderSetup;

  constructor(script: string, { s3, tempDir }: ReaderSetup) {
    this.readsS3 = typeof s3.credentials !== 'function';
    this.#script = script;
    this.#setup = { s3: this.readsS3 ? s3 : {}, tempDir };
  }

  /** Nothing is read until the first chunk is asked for. */
  async open(read: Read, warn: (warning: TaskWarning) => void): Promise<Generator<Chunk>> {
    const threads = await import('node:worker_threads');
    this.#worker ??= this.#start(threads, read.memoryMb);
    return this.#chunks(threads, await this.#worker, read, warn);
  }

  async #start(threads: typeof import('node:worker_threads'), memoryMb: number): Promise<Worker> {
    const worker = new threads.Worker(this.#script, {
      argv: [READER_ARGUMENT],
      execArgv: [],
      workerData: this.#setup,
      // The container must be ended for its size first: the task would sleep through the death of this thread alone.
      resourceLimits: {
        maxYoungGenerationSizeMb: Math.min(24, memoryMb / 32),
        maxOldGenerationSizeMb: 2 * memoryMb + 256,
      },
    });
    worker.once('exit', () => {
      this.#worker = undefined;
    });
    await once(worker, 'message');
    worker.unref();
    return worker;
  }

  *#chunks(
    threads: typeof import('node:worker_threads'),
    worker: Worker,
    read: Read,
    warn: (warning: TaskWarning) => void,
  ): Generator<Chunk> {
    const { port1, port2 } = new threads.MessageChannel();
    const posted = new Int32Array(new SharedArrayBuffer(4));
    worker.postMessage({ ...read, port: port2, posted } satisfies ReadRequest, [port2]);
    try {
      for (let received = 0; ; received++) {
        while (Atomics.load(posted, 0) === received) Atomics.wait(posted, 0, received);
        const message = threads.receiveMessageOnPort(port1)?.message as ReadMessage;
        this.requests = message.requests;
        if (message.kind === 'end') return;
        if (message.kind === 'failure') throw errorOf(message.failure);
        if (message.kind === 'warning') {
          warn(message.warning);
          continue;
        }
        port1.postMessage('taken');
        if (message.kind === 'rows') yield message.rows;
        else for (const frame of framesOf(bytesOf(message.frames))) yield decodeBatch(expandFrame(frame));
      }
    } finally {
      port1.close();
    }
  }
}
