import { hash } from 'node:crypto';
import { InvokeCommand } from '@aws-sdk/client-lambda';
import { beforeAll, describe, expect, it } from 'vitest';
import { PROTOCOL_VERSION } from '../../src/protocol/task.js';
import { newContext } from '../support/context.js';
import { adminLambda, adminStore, DATA_BUCKET } from './admin.js';
import { stack, watchCalls } from './calls.js';

const INPUT = `s3://${DATA_BUCKET}/requests`;
const FILES = 32;
const WORDS_PER_FILE = 20_000;

beforeAll(async () => {
  const store = adminStore();
  // Enough irregular words that a map's output, even compressed, is too large to ride in its reply.
  const words = Array.from({ length: WORDS_PER_FILE }, (_, n) => hash('sha256', `${n}`).slice(0, 16));
  for (let file = 0; file < FILES; file++) await store.put(`${INPUT}/${file}.txt`, Buffer.from(words.join('\n')));
});

describe('the requests that LocalStack receives', () => {
  it('read no input again for ten actions on 32 partitions cached in 4 slots', async () => {
    const sc = await newContext({ speculation: false });
    const words = sc.textFile(INPUT, FILES).cache();
    expect([await words.getNumPartitions(), stack.slots]).toEqual([32, 4]);
    await words.count();
    const calls = watchCalls();
    for (let action = 1; action < 10; action++) expect(await words.count()).toBe(FILES * WORDS_PER_FILE);
    expect(sc.metrics().cache).toMatchObject({ hits: 9 * 32, misses: 32 });
    expect(calls().filter(({ service }) => service === 's3')).toEqual([]);
    expect(calls('Invoke')).toHaveLength(9 * 32);
    expect(new Set(calls('Invoke').map(({ FunctionName }) => FunctionName))).toEqual(
      new Set([0, 1, 2, 3].map((slot) => `LambdaRdd_slot_${slot}`)),
    );
  });

  it('are M + R invocations, at most M PUTs and no LIST for a word count', async () => {
    const sc = await newContext({ speculation: false });
    const words = sc.textFile(INPUT, FILES).map((word) => [word, 1]);
    const [maps, reducers] = [await words.getNumPartitions(), 5];
    const calls = watchCalls();
    const counts = await words.reduceByKey((a, b) => a + b, reducers).collect();
    expect([counts.length, counts.every(([, count]) => count === FILES)]).toEqual([WORDS_PER_FILE, true]);
    expect(calls('Invoke').map(({ FunctionName }) => FunctionName)).toEqual(
      Array(maps + reducers).fill('LambdaRdd_tasks'),
    );
    expect(calls('PutObject').length).toBeGreaterThan(0);
    expect(calls('PutObject').length).toBeLessThanOrEqual(maps);
    expect(new Set(calls().map(({ operation }) => operation))).toEqual(new Set(['Invoke', 'GetObject', 'PutObject']));
  });

  it('equal those in the bill', async () => {
    const calls = watchCalls();
    const sc = await newContext();
    const large = 'x'.repeat(6_000_000);
    const counts = sc
      .textFile(INPUT, 8)
      .map((word) => [word, large.length])
      .reduceByKey((a, b) => a + b, 3)
      .checkpoint();
    await counts.saveAsJsonLines(`s3://${DATA_BUCKET}/billed`, { overwrite: true });
    await counts.cache().count();
    await sc
      .range(0, 2, 1, 2)
      .map(() => large.repeat(2))
      .collect();
    await sc.stop();
    const received = (...operations: string[]) => calls(...operations).length;
    expect(sc.metrics().requests).toEqual({
      invoke: received('Invoke'),
      get: received('GetObject', 'HeadObject'),
      put: received('PutObject', 'CopyObject', 'CreateMultipartUpload', 'UploadPart', 'CompleteMultipartUpload'),
      list: received('ListObjectsV2'),
      delete: received('DeleteObjects', 'AbortMultipartUpload'),
    });
  });
});

describe('the deployed handler', () => {
  const invoke = async (event: object) => {
    const command = new InvokeCommand({ FunctionName: 'LambdaRdd_tasks', Payload: JSON.stringify(event) });
    return JSON.parse(String((await adminLambda().send(command)).Payload?.transformToString()));
  };

  it('answers a driver of another protocol with its own version alone', async () => {
    expect(await invoke({ protocol: PROTOCOL_VERSION + 1, request: {} })).toEqual({ protocol: PROTOCOL_VERSION });
  });

  it('runs no stored request that differs from its hash', async () => {
    const uri = `s3://${stack.ephemeralBucket}/swapped`;
    await adminStore().put(uri, Buffer.from('other bytes'));
    const result = await invoke({ protocol: PROTOCOL_VERSION, request: { uri, hash: '0'.repeat(32) } });
    expect(result).toEqual({ protocol: PROTOCOL_VERSION, undelivered: `${uri} does not match its hash.` });
    await adminStore().delete([uri]);
  });
});
