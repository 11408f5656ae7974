import type { HeapProfiler } from 'node:inspector';
import { requireHere } from '../../../require-here.js';
import { Internals, post, type ScriptPosition, session } from '../../../shipping/inspector.js';

/** An async function or a module that is waiting at an `await`. */
export interface WaitingFrame {
  readonly position: ScriptPosition;
  readonly variables: Record<string, unknown>;
}

/** A snapshot takes about a second for each 20 MB. */
const MAX_HEAP_BYTES = 96 * 2 ** 20;

function takeSnapshot(): { snapshot: { meta: { node_fields: string[] } }; nodes: number[]; strings: string[] } {
  let text = '';
  const gather = ({ params }: { params: HeapProfiler.AddHeapSnapshotChunkEventDataType }): void => {
    text += params.chunk;
  };
  session().on('HeapProfiler.addHeapSnapshotChunk', gather);
  try {
    post('HeapProfiler.takeHeapSnapshot');
  } finally {
    session().off('HeapProfiler.addHeapSnapshotChunk', gather);
  }
  return JSON.parse(text);
}

function frameOf(heapId: number): WaitingFrame[] {
  let found: HeapProfiler.GetObjectByHeapObjectIdReturnType;
  try {
    found = post('HeapProfiler.getObjectByHeapObjectId', { objectId: String(heapId), objectGroup: 'lambda-rdd' });
  } catch {
    return []; // It is a name or a piece of code, and no object.
  }
  const internals = new Internals(found.result.objectId as string);
  const [scope] = Array.from((internals.read('[[Scopes]]') ?? []) as ArrayLike<{ object: Record<string, unknown> }>);
  return scope && internals.position ? [{ position: internals.position, variables: scope.object }] : [];
}

/** No stack and no closure leads to these, so they are looked for in the heap: the last resort before a refusal. */
export function waitingFrames(): WaitingFrame[] {
  if (requireHere('node:v8').getHeapStatistics().used_heap_size > MAX_HEAP_BYTES) return [];
  const { snapshot, nodes, strings } = takeSnapshot();
  const fields = snapshot.meta.node_fields;
  const [name, id] = [fields.indexOf('name'), fields.indexOf('id')];
  const frames: WaitingFrame[] = [];
  for (let at = 0; at < nodes.length; at += fields.length) {
    if (strings[nodes[at + name] as number] === 'Generator') frames.push(...frameOf(nodes[at + id] as number));
  }
  post('HeapProfiler.disable');
  return frames;
}
