import type { Printed } from '../protocol/task.js';

const STREAMS = ['stdout', 'stderr'] as const;
/** Lambda's runtime replaces these with its own logger, which writes past the streams. */
const CONSOLE_METHODS = ['log', 'info', 'debug', 'warn', 'error', 'trace'] as const;

let isMuted = (): boolean => false;

/** For code that has printed on the driver already. */
export function mutePrintingWhen(test: () => boolean): void {
  isMuted = test;
}

/** Sends what is printed to `print` until the function that this returns is called. */
export function captureOutput(print: (printed: Printed) => void): () => void {
  const writes = STREAMS.map((stream) => process[stream].write);
  const methods = CONSOLE_METHODS.map((method) => console[method]);
  for (const stream of STREAMS) {
    process[stream].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      if (!isMuted()) print({ stream, text: typeof chunk === 'string' ? chunk : Buffer.from(chunk).toString() });
      const done = rest.at(-1);
      if (typeof done === 'function') process.nextTick(done);
      return true;
    };
  }
  plainConsole ??= new console.Console({ stdout: process.stdout, stderr: process.stderr, colorMode: false });
  for (const method of CONSOLE_METHODS) console[method] = plainConsole[method];
  return () => {
    for (const [i, stream] of STREAMS.entries()) process[stream].write = writes[i];
    for (const [i, method] of CONSOLE_METHODS.entries()) console[method] = methods[i];
  };
}

let plainConsole: Console | undefined;
