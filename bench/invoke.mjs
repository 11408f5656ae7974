// What the engine adds to Lambda: the handler's size and load time, and a job of one empty task against a bare Invoke.
// Run `npm run localstack:up` first, then `node bench/invoke.mjs`.
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
import { createContext } from 'lambda-rdd';

const LOADS = 15;
const WARM_UP = 100;
const ROUNDS = 400;

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
const handler = join(import.meta.dirname, '../dist/lambda/handler.cjs');
const median = (times) => times.toSorted((a, b) => a - b)[times.length >> 1];

function loadMs() {
  const script = 'const t = performance.now(); require(process.argv[1]); console.log(performance.now() - t)';
  return Number(execFileSync(process.execPath, ['--eval', script, handler], { encoding: 'utf8' }));
}

async function timeMs(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

const load = median(Array.from({ length: LOADS }, loadMs));

const settings = {
  endpoint: `http://127.0.0.1:${process.argv[2] ?? 4566}`,
  region: 'us-east-1',
  credentials: { accessKeyId: 'test', secretAccessKey: 'test' },
};
const sc = await createContext({ backend: 'localstack', stack: 'LambdaRdd', progress: false, ...settings });
const lambda = new LambdaClient(settings);
const [bare, job] = [[], []];
// Taken in turn, so that both meet the same load. The handler answers an empty event at once.
for (let round = 0; round < WARM_UP + ROUNDS; round++) {
  bare.push(await timeMs(() => lambda.send(new InvokeCommand({ FunctionName: 'LambdaRdd_tasks', Payload: '{}' }))));
  job.push(await timeMs(() => sc.parallelize([], 1).count()));
}
const { invoke } = sc.metrics().requests;
await sc.stop();
if (invoke !== job.length) throw new Error(`${job.length} jobs made ${invoke} invocations.`);

const [bareMs, jobMs] = [bare, job].map((times) => median(times.slice(WARM_UP)));
console.log(`| Measure | Result | Target |
|---|---|---|
| Handler bundle | ${(statSync(handler).size / 1e6).toFixed(2)} MB | under 1.5 MB |
| Loading it, median of ${LOADS} processes | ${load.toFixed(0)} ms | under 150 ms |
| Bare warm Invoke, median of ${ROUNDS} | ${bareMs.toFixed(1)} ms | |
| Job of one empty task, median of ${ROUNDS} | ${jobMs.toFixed(1)} ms | |
| Job over Invoke | ${(jobMs / bareMs).toFixed(2)} | at most 2 |`);
