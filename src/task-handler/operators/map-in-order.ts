import type { Caller } from './caller.js';

/** Finished results may wait behind a slow call, up to this many for each call in flight. */
const WAITING_RESULTS = 16;

/** Makes the calls for several rows at a time, and gives the results in the order of the rows. */
export async function* mapInOrder(
  chunks: Iterable<Iterable<unknown>> | AsyncIterable<Iterable<unknown>>,
  caller: Caller,
  concurrency: number,
): AsyncGenerator {
  const calls: { settled: boolean; result: Promise<unknown> }[] = [];
  let running = 0;
  let failed = false;
  let wake = (): void => {};
  try {
    for await (const rows of chunks)
      for (const row of rows) {
        const turn = caller.turn();
        if (turn) await turn;
        const call = { settled: false, result: caller.call(row) };
        const settle = (ok: boolean): void => {
          call.settled = true;
          failed ||= !ok;
          running--;
          wake();
        };
        call.result.then(
          () => settle(true),
          () => settle(false),
        );
        calls.push(call);
        running++;
        while (failed || running >= concurrency || calls.length >= concurrency * WAITING_RESULTS || calls[0]?.settled) {
          if (calls[0].settled) yield calls.shift()?.result;
          else
            await new Promise<void>((resolve) => {
              wake = resolve;
            });
        }
      }
    for (const { result } of calls) yield result;
  } finally {
    // A container is frozen once it has replied, so nothing may still be running then.
    await Promise.allSettled([caller.close(), ...calls.map(({ result }) => result)]);
  }
}
