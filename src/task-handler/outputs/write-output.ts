import { openPartWriter } from '../../formats/part-writer.js';
import { runProbe } from '../../formats/read-split.js';
import type { PartSpec } from '../../protocol/files.js';
import { resultBytes, resultTooLarge } from '../../protocol/limits.js';
import type { Collected, TaskOutput } from '../../protocol/plan.js';
import { encodeBatch } from '../../storage/codec/batch-codec.js';
import { BatchSink } from '../pipeline/batch-sink.js';
import { ENOUGH, type Fragment, into, sinkOf } from '../pipeline/fragment.js';
import { regroup, writeShuffle } from '../shuffle/write-shuffle.js';
import type { TaskResult, TaskScope } from '../task-scope.js';
import { BlockUpload } from './block-upload.js';

/** In base64, this still fits Lambda's reply. */
const MAX_INLINE_RESULT_BYTES = 3 * 1024 * 1024;

export async function writeOutput(output: TaskOutput, task: TaskScope): Promise<TaskResult> {
  switch (output.to) {
    case 'driver':
      return collect(output, task);
    case 'shuffle':
      return writeShuffle(output, task);
    case 'regroup':
      return regroup(output.target, output.segments, task);
    case 'file':
      return save(output.part, task);
    case 'probe':
      return { value: await runProbe(output.probe, task.formats), rows: 0 };
    case 'nowhere':
      if (task.root >= 0) await task.run(task.root, into(sinkOf({ id: 'nowhere', constants: {}, write() {} })));
      return { value: undefined, rows: 0 };
  }
}

async function collect(output: TaskOutput & { to: 'driver' }, task: TaskScope): Promise<TaskResult> {
  const upload = new BlockUpload({ uri: output.uri, durable: false }, task);
  const isSmall = (): boolean => upload.bytes <= MAX_INLINE_RESULT_BYTES;
  const sink: BatchSink = new BatchSink(
    task.code.classes,
    {
      take(batch) {
        upload.add(encodeBatch(batch));
        if (resultBytes(upload.bytes, sink.rows) > output.maxBytes) throw resultTooLarge(output.maxBytes);
      },
      drain: () => (isSmall() ? undefined : upload.drain()),
    },
    output.limit,
  );
  try {
    await task.run(task.root, into(sink));
    sink.flush();
  } catch (error) {
    if (error !== ENOUGH) throw error;
  }
  const value: Collected = isSmall() ? upload.inline() : await upload.finish();
  return { value, rows: sink.rows };
}

async function save(part: PartSpec, task: TaskScope): Promise<TaskResult> {
  const writer = await openPartWriter(part, task.formats);
  task.onFailure(() => writer.abort());
  const counter = { rows: 0 };
  const fragment: Fragment = {
    id: 'save',
    constants: { file: writer, count: counter },
    write: (loop, { file, count }) => loop.line(`${file}.push(${loop.row()});`, `${count}.rows++;`),
  };
  await task.run(task.root, into({ fragment: () => fragment, drain: () => writer.drain() }));
  return { value: await writer.finish(), rows: counter.rows };
}
