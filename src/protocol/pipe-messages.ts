import type { RemoteError } from './remote-error.js';
import type { Printed, TaskReply, TaskRequest } from './task.js';

/** The container's end of its pipe to the driver. */
export const PIPE_FD = 3;

/** What a local container is told before its first task. */
export interface ContainerSetup {
  readonly kind: 'setup';
  /** Directly inside the context's scratch folder. */
  readonly tempDir: string;
  readonly region?: string;
  readonly endpoint?: string;
  /** Whether to ask the driver for AWS credentials rather than look for them. */
  readonly asksForCredentials: boolean;
  /** The driver's process id, if nothing else would end a busy container when the driver is killed. */
  readonly watchDriver?: number;
}

export interface PipedCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly expiresAtMs?: number;
}

export type ToContainer =
  | ContainerSetup
  | { readonly kind: 'task'; readonly request: TaskRequest }
  | { readonly kind: 'credentials'; readonly credentials?: PipedCredentials; readonly failure?: string };

/** Why a container is about to end. */
export interface LastWords {
  readonly kind: 'last-words';
  readonly reason: 'exit' | 'unhandledRejection' | 'uncaughtException';
  readonly error: RemoteError;
}

export type FromContainer =
  | { readonly kind: 'ready' }
  | { readonly kind: 'print'; readonly printed: Printed }
  | { readonly kind: 'records'; readonly records: number }
  | { readonly kind: 'reply'; readonly reply: TaskReply }
  | { readonly kind: 'need-credentials' }
  | LastWords;
