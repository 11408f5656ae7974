import { CorruptDataError, UsageError } from '../../../errors.js';
import type { Collected } from '../../../protocol/plan.js';
import { decodeRows, decodeStream } from '../../../storage/codec/block.js';
import { ObjectMissingError } from '../../../storage/object-store.js';
import type { CallSite } from '../../closure/call-site.js';
import { lastChangeOf } from '../../scheduler/changed-input.js';
import { collectingTasks } from '../../scheduler/results.js';
import { runStage } from '../../scheduler/stage.js';
import type { Handle } from '../handle.js';

const MAX_READS = 4;

function changedMidway(): UsageError {
  return new UsageError(
    'toLocalIterator lost data partway, and recomputing it gave different records, so it cannot go on. checkpoint() the RDD first.',
  );
}

/**
 * One job a partition, as it is reached. A large partition waits in the ephemeral store and is read a frame at a time.
 * `signals` are those of the call that made the iterator, which may be read somewhere else.
 */
export async function* iterateRows(
  handle: Handle,
  site: CallSite,
  signals: readonly AbortSignal[],
): AsyncGenerator<unknown> {
  const { engine, node } = handle;
  const { backend, shipper, cleaner } = engine.services;
  let epoch: number | undefined;
  const allSignals = (): AbortSignal[] => [...signals, ...engine.signals];

  async function compute(partition: number): Promise<Collected> {
    let result: Collected = new Uint8Array();
    await engine.run(
      handle,
      {
        site,
        body: (jobAttempt) =>
          runStage(jobAttempt, {
            ...collectingTasks(jobAttempt, node, { partitions: [partition] }, Number.POSITIVE_INFINITY),
            accept(value) {
              result = value as Collected;
            },
          }),
      },
      allSignals(),
    );
    epoch ??= lastChangeOf(node, engine.services);
    if (epoch !== lastChangeOf(node, engine.services)) throw changedMidway();
    return result;
  }

  async function* batchesOf(partition: number): AsyncGenerator<unknown[]> {
    const first = await compute(partition);
    if (first instanceof Uint8Array) return yield decodeRows(first, shipper.classes);
    let given = 0;
    for (let reads = 1, stored: Collected = first; ; reads++, stored = await compute(partition)) {
      if (stored instanceof Uint8Array || stored.checksum !== first.checksum) throw changedMidway();
      try {
        if ((await backend.store.stat(stored.uri))?.size !== stored.bytes) throw new ObjectMissingError(stored.uri);
        let read = 0;
        for await (const rows of decodeStream(backend.store.stream(stored.uri), shipper.classes)) {
          if (++read <= given) continue;
          given++;
          yield rows;
        }
        return;
      } catch (error) {
        if (reads === MAX_READS || !(error instanceof ObjectMissingError || error instanceof CorruptDataError))
          throw error;
      } finally {
        void cleaner.delete([stored.uri]);
      }
    }
  }

  const partitions = await engine.run(handle, { site, inspects: true, body: () => node.partitions }, allSignals());
  for (let partition = 0; partition < partitions; partition++) {
    for await (const rows of batchesOf(partition)) for (const row of rows) yield row;
  }
}
