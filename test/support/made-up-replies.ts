import { noRequests } from '../../src/protocol/request-counts.js';
import { encodeRows } from '../../src/storage/codec/block.js';

// For driving the scheduler with no containers behind it.

export const rowsOf = (rows: unknown[]) => encodeRows(rows, undefined);

export function replyOf(outcome, details = {}) {
  const usual = { containerId: 'c', coldStart: false, durationMs: 0, spilledBytes: 0, evicted: [], printed: [] };
  return { outcome, ...usual, requests: noRequests(), ...details };
}

export const done = (value, kept = []) => ({ status: 'done', value, rows: 1, kept, warnings: [] });

/** A shuffle output of `bytes`, spread evenly over its ranges. */
export function spreadOver({ count, stride }, bytes: number, digest = 0) {
  const ends = [];
  for (let reducers = stride; reducers < count + stride; reducers += stride) {
    ends.push(Math.ceil((bytes * Math.min(reducers, count)) / count));
  }
  return { ends, digest };
}

export function backendOf(invoker, parallelism: number, store = {}) {
  return {
    name: 'aws',
    invoker,
    store: { requests: noRequests(), async delete() {}, async *list() {}, ...store },
    root: 's3://ephemeral/contexts/0123456789abcdef',
    remote: true,
    parallelism,
    memoryMb: 1769,
    architecture: 'arm64',
    async close() {},
  };
}
