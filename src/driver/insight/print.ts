import type { Printed } from '../../protocol/task.js';

/** How much may wait for a slow reader before those who print are held up. */
const MAX_QUEUED_BYTES = 4 * 2 ** 20;

/** Streams that a write has failed on. As with console.log, that is no reason to end the program. */
const broken = new Set<Printed['stream']>();

function giveUp(stream: Printed['stream'], error: NodeJS.ErrnoException): void {
  if (broken.has(stream)) return;
  process[stream].on('error', () => {});
  broken.add(stream);
  const readerLeft = ['EPIPE', 'ECONNRESET', 'ERR_STREAM_DESTROYED'].includes(error.code ?? '');
  if (readerLeft) return;
  void print({
    stream: 'stderr',
    text: `lambda-rdd: What tasks print is being lost, because ${stream} failed: ${error.message}\n`,
  });
}

/** Gives a promise if the reader is behind. Whoever has more to print should wait for it. */
export function print({ stream, text }: Printed): Promise<void> | undefined {
  if (broken.has(stream)) return undefined;
  const output = process[stream];
  let written: (() => void) | undefined;
  output.write(text, (error) => {
    if (error) giveUp(stream, error);
    written?.();
  });
  if (output.writableLength <= MAX_QUEUED_BYTES) return undefined;
  return new Promise((resolve) => {
    written = resolve;
  });
}
