import { randomUUID } from 'node:crypto';
import { ClosureError, InputError, LimitError, OutputError, SerializationError, UsageError } from '../errors.js';
import type { StoreRequests } from '../protocol/request-counts.js';
import type { Printed, TaskOutcome, TaskReply, TaskRequest } from '../protocol/task.js';
import { encodeRows } from '../storage/codec/block.js';
import { BRIEF_PATIENCE, ObjectMissingError, OutageError } from '../storage/object-store.js';
import { AssetCache } from './cache/asset-cache.js';
import { BlockCache, CacheSession } from './cache/block-cache.js';
import { captureOutput } from './capture-output.js';
import { describeError } from './code/describe-error.js';
import { residentClosures } from './code/loaded-closure.js';
import { Observer } from './code/observe.js';
import { openTaskCode, releaseContextCode, type TaskCode } from './code/task-code.js';
import { type Host, requestsOf } from './host.js';
import { InputLost } from './input-lost.js';
import { hasHadItsRetries } from './operators/caller.js';
import { openNode, runNode } from './operators/run-node.js';
import { skippedIn } from './operators/sources.js';
import { writeOutput } from './outputs/write-output.js';
import { RecordCounts } from './record-counts.js';
import { placeOfCulprit } from './row-trail.js';
import { Workspace } from './spill/workspace.js';
import { unlessStalled } from './stall-watch.js';
import type { TaskScope } from './task-scope.js';
import { TaskWarnings } from './task-warnings.js';

// What a warm container keeps from one invocation to the next.
const containerId = randomUUID().slice(0, 8);
const blocks = new BlockCache();
const assets = new AssetCache();
let warm = false;

/** The same input would fail in the same way. */
const FINAL_ERRORS = [UsageError, ClosureError, SerializationError, InputError, OutputError, LimitError];

/** Runs one partition's task. It never rejects: a failure is a kind of reply. */
export async function handleTask(request: TaskRequest, host: Host): Promise<TaskReply> {
  const start = performance.now();
  const coldStart = !warm;
  warm = true;
  const requestsBefore = requestsOf(host);
  const { context, release } = request;
  // Each assignment makes Node drop what it knows of the zone.
  if (context.timeZone && process.env.TZ !== context.timeZone) process.env.TZ = context.timeZone;
  if (release) blocks.release(context.id, release);
  if (release === 'all') releaseContextCode(context.id);

  const cache = new CacheSession(blocks, context.id, context.cacheMb * 2 ** 20);
  const printed: Printed[] = [];
  const restoreOutput = captureOutput(host.print ?? ((output) => printed.push(output)));
  const { outcome, spilledBytes } = await attempt(request, host, cache);
  restoreOutput();

  const requestsNow = requestsOf(host);
  const since = (kind: keyof StoreRequests): number => requestsNow[kind] - requestsBefore[kind];
  const requests = { get: since('get'), put: since('put'), list: since('list'), delete: since('delete') };
  const durationMs = performance.now() - start;
  return { outcome, containerId, coldStart, durationMs, spilledBytes, requests, evicted: cache.evicted, printed };
}

async function attempt(
  request: TaskRequest,
  host: Host,
  cache: CacheSession,
): Promise<{ outcome: TaskOutcome; spilledBytes: number }> {
  const { plan, context } = request;
  const { store, tempDir } = host;
  const cleanUps: (() => Promise<void> | undefined)[] = [];
  const closers: (() => void)[] = [];
  const dooms: unknown[] = [];
  const warnings = new TaskWarnings();
  // A waiting task is billed, so a longer outage is left for the driver to wait out.
  store.setOutagePolicy?.({
    ...BRIEF_PATIENCE,
    warn: (cause) => warnings.add({ key: 'outage', text: `${cause} Tasks waited for this outage to end.` }),
  });
  const observer = new Observer(tempDir);
  let code: TaskCode | undefined;
  let workspace: Workspace | undefined;
  let place: string | undefined;
  try {
    // Looking the blocks up also pins them, so none goes missing once the user's code has started.
    const absent = plan.flatMap((node) => (node.kind === 'cached' && !cache.get(node.key) ? [node.key] : []));
    if (absent.length > 0) throw new InputLost('missing', { blocks: absent });
    const asset = (hash: string): Promise<Uint8Array> => assets.read(hash, request, store);
    code = await openTaskCode({
      closures: request.closures,
      classes: request.classes,
      census: request.census,
      asset,
      task: { partition: request.partition, attempt: request.attempt, containerId },
      contextId: context.id,
      tempDir,
      warn: warnings.add,
    });
    const { classes } = code;
    workspace = new Workspace(context, tempDir, classes, [residentClosures, cache]);
    const task: TaskScope = {
      plan,
      root: plan.length - 1,
      code,
      store,
      cache,
      workspace,
      formats: { store, classes, tempDir, memoryMb: context.memoryMb, warn: warnings.add },
      readerThread: host.readerThread,
      kept: new Map(),
      culprits: new Map(),
      records: new RecordCounts(host.reportRecords),
      asset,
      run: (node, downstream) => runNode(node, downstream, task),
      open: (node) => openNode(node, task),
      doom: (error) => dooms.push(error),
      onFailure: (cleanUp) => cleanUps.push(cleanUp),
      onEnd: (close) => closers.push(close),
    };
    const notePlace = async (error: unknown): Promise<never> => {
      if (dooms.length === 0) place = await placeOfCulprit(error, task);
      throw error;
    };
    const writing = unlessStalled(writeOutput(request.output, task).catch(notePlace), (text) =>
      console.warn(`lambda-rdd: The task for partition ${request.partition} ${text}`),
    );
    const { value, rows } = await (host.interruption ? Promise.race([writing, host.interruption]) : writing);
    while (closers.length > 0) closers.pop()?.();
    if (dooms.length > 0) throw dooms[0];
    task.records.report();
    const updates = code.accumulatorUpdates();
    const accumulators = updates.length > 0 ? encodeRows(updates, classes) : undefined;
    const kept = [...task.kept.values()];
    const reads = {
      observed: observer.count > 0 ? observer.list() : undefined,
      askedForPartition: observer.askedForPartition,
    };
    return {
      outcome: {
        status: 'done',
        value,
        rows,
        kept,
        skipped: skippedIn(plan),
        accumulators,
        ...reads,
        warnings: warnings.list(),
      },
      spilledBytes: workspace.spilledBytes,
    };
  } catch (error) {
    await Promise.allSettled([...closers, ...cleanUps].map(async (cleanUp) => cleanUp()));
    return { outcome: outcomeOf(dooms[0] ?? error, place), spilledBytes: workspace?.spilledBytes ?? 0 };
  } finally {
    workspace?.close();
    code?.close();
    observer.close();
  }
}

function outcomeOf(error: unknown, place: string | undefined): TaskOutcome {
  if (error instanceof InputLost) return error.outcome;
  if (error instanceof ObjectMissingError) return new InputLost('missing', { objects: [error.uri] }).outcome;
  return {
    status: 'failed',
    error: describeError(error),
    place,
    retryable: !FINAL_ERRORS.some((kind) => error instanceof kind) && !hasHadItsRetries(error),
    outage: error instanceof OutageError,
  };
}
