import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer, get } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import { getHeapStatistics } from 'node:v8';
import { type Context, createContext, StorageLevel } from 'lambda-rdd';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { newContext, tempDir, useContext } from '../support/context.js';

const inTask = <T>(sc: Context, task: () => T) => sc.parallelize([0], 1).map(task).first();
const pidOf = (sc: Context) => inTask(sc, () => process.pid);

function captured(stream: 'stdout' | 'stderr') {
  const write = vi.spyOn(process[stream], 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  return () => write.mock.calls.map(([text]) => String(text)).join('');
}

describe('a container', () => {
  const sc = useContext({ parallelism: 1, maxAttempts: 1, memoryMb: 128 });

  it.each<[string, () => unknown, RegExp]>([
    ['calls process.exit', () => process.exit(0), /called process\.exit\(0\)/],
    [
      'leaves a rejection',
      () => void Promise.reject(new RangeError('stray')),
      /unhandled rejection.*RangeError: stray/,
    ],
    ['is sent a signal', () => process.kill(process.pid, 'SIGTERM') && spawnSync('sleep', ['9']), /killed by SIGTERM/],
  ])('is replaced after a task that %s, which is named', async (_, task, message) => {
    const before = await pidOf(sc());
    await expect(inTask(sc(), task)).rejects.toThrow(message);
    expect(await pidOf(sc())).not.toBe(before);
  });

  it("names an exception in a task's timer", async () => {
    const job = sc()
      .parallelize([0], 1)
      .foreach(() => new Promise(() => setTimeout(() => JSON.parse('{'))));
    await expect(job).rejects.toThrow(/uncaught exception.*SyntaxError/);
  });

  it.runIf(process.platform === 'linux')('is ended when buffers outgrow it', async () => {
    const hoard = () => {
      const kept = Array.from({ length: 400 }, () => Buffer.alloc(2 ** 20, 1));
      while (kept.length > 0);
    };
    await expect(inTask(sc(), hoard)).rejects.toThrow(/ran out of memory: it grew to \d+ MB.*Raise memoryMb/);
  });

  it('has a heap that fits its memory', async () => {
    expect(await inTask(sc(), () => getHeapStatistics().heap_size_limit / 2 ** 20)).toBeLessThanOrEqual(128 * 1.5);
  });

  it('lets work that a task left behind finish while it is idle', async () => {
    const file = join(tempDir(), 'late');
    await inTask(sc(), () => void setTimeout(() => writeFileSync(file, ''), 20));
    await vi.waitFor(() => expect(existsSync(file)).toBe(true), 20_000);
  });

  it('passes on what is written past the console', async () => {
    const [stdout, stderr] = [captured('stdout'), captured('stderr')];
    await inTask(sc(), () => spawnSync('sh', ['-c', 'echo out; echo err >&2'], { stdio: 'inherit' }).status);
    await vi.waitFor(() => expect([stdout(), stderr()]).toEqual(['out\n', 'err\n']), 20_000);
  });

  it.each([
    ['is killed if it loops', () => spawnSync('sleep', ['60']).status, false],
    ['keeps its container if it ends soon', () => 0, true],
  ])('has a cancelled task that %s', async (_, task, survives) => {
    const before = await pidOf(sc());
    const controller = new AbortController();
    onTestFinished(sc().on('taskStart', () => queueMicrotask(() => controller.abort())));
    const job = sc().withSignal(controller.signal, () => inTask(sc(), task));
    await expect(job).rejects.toMatchObject({ name: 'CancelledError' });
    expect((await pidOf(sc())) === before).toBe(survives);
  });
});

it('an endless loop times out, and what it printed arrives in order', async () => {
  const sc = await newContext({ parallelism: 1, maxAttempts: 1, taskTimeoutMs: 500 });
  const stdout = captured('stdout');
  const loop = () => {
    for (let i = 0; i < 100; i++) console.log(`line ${i}`);
    for (;;);
  };
  await expect(inTask(sc, loop)).rejects.toThrow(/timed out after 500 ms.*taskTimeoutMs/);
  expect(stdout()).toBe(Array.from({ length: 100 }, (_, i) => `line ${i}\n`).join(''));
});

it.runIf(process.platform === 'linux')(
  'all containers killed from outside in each stage change no answer',
  async () => {
    const sc = await newContext({ speculation: false });
    const children = () => readFileSync(`/proc/self/task/${process.pid}/children`, 'utf8').trim().split(' ');
    const isContainer = (pid: string) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('container.cjs');
    const struck = new Set<string>();
    sc.on('stageStart', ({ kind, rddId }) => {
      if (struck.has(`${kind} ${rddId}`)) return;
      struck.add(`${kind} ${rddId}`);
      for (const pid of children().filter(isContainer)) process.kill(Number(pid), 'SIGKILL');
    });
    const pairs = sc.range(0, 100, 1, 2).keyBy((n) => n % 4);
    const sums = pairs.reduceByKey((a, b) => a + b).persist(StorageLevel.MEMORY_ONLY_2);
    expect(await sums.sortByKey().values().checkpoint().first()).toBe(1200);
    expect(await sums.values().collect()).toEqual([1200, 1250, 1225, 1275]);
    expect([...new Set([...struck].map((stage) => stage.split(' ')[0]))]).toEqual(
      expect.arrayContaining(['shuffle', 'plan', 'result', 'checkpoint']),
    );
  },
);

describe('the scratch folder', () => {
  it('comes back, for its owner alone, if it is deleted under a live context', async () => {
    const scratchDir = tempDir();
    const sc = await newContext({ scratchDir, parallelism: 1 });
    const kept = sc.range(0, 10).persist(StorageLevel.DISK_ONLY);
    await kept.count();
    const folder = join(scratchDir, readdirSync(scratchDir)[0]);
    rmSync(folder, { recursive: true });
    const large = Array.from({ length: 500_000 }, Math.random);
    expect(await sc.parallelize(large).count()).toBe(large.length);
    expect([await kept.sum(), statSync(folder).mode & 0o777]).toEqual([45, 0o700]);
    await sc.stop();
    expect(readdirSync(scratchDir)).toEqual([]);
  });

  it('is refused by name where it cannot be made', async () => {
    await expect(createContext({ scratchDir: join(import.meta.filename, 'below') })).rejects.toThrow(
      /scratchDir.*a file/,
    );
  });
});

it("tasks reach S3 with the context's region, endpoint and credentials", async () => {
  const signatures: string[] = [];
  const server = createServer((request, response) => {
    if (request.method === 'PUT') signatures.push(String(request.headers.authorization));
    const denied = request.method === 'PUT';
    request.resume().on('end', () => response.writeHead(denied ? 403 : 404).end());
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const sc = await newContext({
    parallelism: 1,
    maxAttempts: 1,
    checkpointDir: 's3://bucket/checkpoints',
    region: 'eu-north-1',
    endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    credentials: async () => ({ accessKeyId: 'FROMDRIVER', secretAccessKey: 'x', expiration: new Date(2e13) }),
  });
  await expect(sc.range(0, 3).checkpoint().count()).rejects.toThrow('HTTP 403');
  expect(signatures[0]).toMatch(/Credential=FROMDRIVER\/\d+\/eu-north-1\/s3/);
});

it.skipIf(spawnSync('openssl', ['version']).error)('tasks trust NODE_EXTRA_CA_CERTS, and nothing more', async () => {
  const folder = tempDir();
  async function serve(name: string) {
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key -out ${name}.pem`;
    const subject = ['-subj', `/CN=${name}`, '-addext', 'subjectAltName=IP:127.0.0.1'];
    spawnSync('openssl', [...request.split(' '), ...subject], { cwd: folder });
    const [key, cert] = ['key', 'pem'].map((extension) => readFileSync(join(folder, `${name}.${extension}`)));
    const server = createTlsServer({ key, cert }, (_, response) => response.end()).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    return `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }
  const [trusted, stranger] = [await serve('trusted'), await serve('stranger')];
  vi.stubEnv('NODE_EXTRA_CA_CERTS', join(folder, 'trusted.pem'));
  onTestFinished(() => void vi.unstubAllEnvs());
  const sc = await newContext({ parallelism: 1 });
  const ca = rootCertificates[0];
  const outcomes = sc.parallelize([0], 1).mapAsync(async () => {
    const ask = (url: string, options = {}) =>
      new Promise((resolve) => {
        get(url, { agent: false, ...options }, (response) => resolve(response.resume().statusCode)).on(
          'error',
          (error) => resolve((error as NodeJS.ErrnoException).code),
        );
      });
    return [(await fetch(trusted)).status, await ask(trusted), await ask(stranger), await ask(trusted, { ca })];
  });
  expect(await outcomes.first()).toEqual([200, 200, 'DEPTH_ZERO_SELF_SIGNED_CERT', 'DEPTH_ZERO_SELF_SIGNED_CERT']);
});
