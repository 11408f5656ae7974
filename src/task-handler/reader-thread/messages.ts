import type { MessagePort } from 'node:worker_threads';
import * as errors from '../../errors.js';
import type { PlanNode } from '../../protocol/plan.js';
import type { StoreRequests } from '../../protocol/request-counts.js';
import type { TaskWarning } from '../../protocol/task.js';
import { ObjectMissingError, OutageError } from '../../storage/object-store.js';
import type { S3Settings } from '../../storage/s3/settings.js';
import { InputLost } from '../input-lost.js';

/** The thread runs the container's own script, which goes by this argument. */
export const READER_ARGUMENT = '--lambda-rdd-reader';
export const isReaderThread = process.argv[2] === READER_ARGUMENT;

/** A node whose rows come from the store, with none of the user's code. */
export type StoreSource = PlanNode & { readonly kind: 'files' | 'shuffle' | 'stored' };

export interface ReaderSetup {
  readonly s3: S3Settings;
  readonly tempDir: string;
}

export interface ReadRequest {
  readonly source: StoreSource;
  readonly memoryMb: number;
  readonly bufferBytes: number;
  /** Carries `ReadMessage`s one way, and a receipt for each chunk the other. Closing it ends the read. */
  readonly port: MessagePort;
  /** Counts the messages, so that the task's thread can sleep until the next. */
  readonly posted: Int32Array;
}

export type ReadContent =
  | { readonly kind: 'frames'; readonly frames: Uint8Array }
  /** Those that the codec refuses. */
  | { readonly kind: 'rows'; readonly rows: unknown[] }
  | { readonly kind: 'warning'; readonly warning: TaskWarning }
  | { readonly kind: 'failure'; readonly failure: ReadFailure }
  | { readonly kind: 'end' };

/** `requests` is the thread's running total. */
export type ReadMessage = ReadContent & { readonly requests: StoreRequests };

interface ReadFailure {
  /** In `ERROR_CLASSES`. */
  readonly classIndex: number;
  readonly error: Error;
  readonly fields: object;
}

/** The class decides what the driver does next, and a message keeps only the standard ones. */
const ERROR_CLASSES: readonly unknown[] = [InputLost, ObjectMissingError, OutageError, ...Object.values(errors)];

export function failureOf(thrown: unknown): ReadFailure {
  const error = thrown instanceof Error ? thrown : new Error(String(thrown));
  let prototype = Object.getPrototypeOf(error);
  while (prototype && !ERROR_CLASSES.includes(prototype.constructor)) prototype = Object.getPrototypeOf(prototype);
  const classIndex = ERROR_CLASSES.indexOf(prototype?.constructor);
  try {
    return structuredClone({ classIndex, error, fields: { ...error, name: error.name } });
  } catch {
    return { classIndex, error: new Error(error.message), fields: { name: error.name } };
  }
}

export function errorOf({ classIndex, error, fields }: ReadFailure): Error {
  if (classIndex >= 0) Object.setPrototypeOf(error, (ERROR_CLASSES[classIndex] as typeof Error).prototype);
  return Object.assign(error, fields);
}
