import { RowTrail, type Traced } from '../row-trail.js';
import type { TaskScope } from '../task-scope.js';
import type { Caller } from './caller.js';

interface Call {
  settled: boolean;
  readonly result: Promise<unknown>;
  /** Of its row in the trail. */
  readonly index: number;
}

/** Finished results may wait behind a slow call, up to this many for each call in flight. */
const WAITING_RESULTS = 16;

/** Makes the calls for several rows at a time, and gives the results in the order of the rows. */
export function mapInOrder(
  { rows: chunks, trail: taken }: Traced<Iterable<Iterable<unknown>> | AsyncIterable<Iterable<unknown>>>,
  caller: Caller,
  concurrency: number,
  { records }: TaskScope,
): Traced<AsyncIterable<unknown>> {
  // The input's trail runs ahead, to the latest call.
  const trail = taken && new RowTrail(taken.source, taken.culprits);
  const resultOf = ({ result, index }: Call): Promise<unknown> => {
    if (trail) trail.index = index;
    records.add('calls', 1);
    return result;
  };
  async function* results(): AsyncGenerator {
    const calls: Call[] = [];
    let running = 0;
    let failed = false;
    let wake = (): void => {};
    try {
      for await (const rows of chunks)
        for (const row of rows) {
          const index = taken?.index ?? -1;
          const turn = caller.turn();
          if (turn) await turn;
          const call = { settled: false, result: caller.call(row, (error) => taken?.blame(error, index)), index };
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
          while (
            failed ||
            running >= concurrency ||
            calls.length >= concurrency * WAITING_RESULTS ||
            calls[0]?.settled
          ) {
            if (calls[0].settled) yield resultOf(calls.shift() as Call);
            else
              await new Promise<void>((resolve) => {
                wake = resolve;
              });
          }
        }
      for (const call of calls) yield resultOf(call);
    } finally {
      // A container is frozen once it has replied, so nothing may still be running then.
      await Promise.allSettled([caller.close(), ...calls.map(({ result }) => result)]);
    }
  }
  return { rows: results(), trail };
}
