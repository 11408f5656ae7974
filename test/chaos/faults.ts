import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { taskContext } from 'lambda-rdd';
import { expect } from 'vitest';
import { InvokeError } from '../../src/driver/backends/backend.js';
import { seededRandom } from '../../src/values/random.js';
import { contextOn, localBackend } from '../support/context-on.js';

const hasBytes = (uri: string) => existsSync(uri) && statSync(uri).size > 0;

/** The objects that a request reads. A local checkpoint's are spared: their loss is rightly an error. */
function objectsReadBy({ plan, output, assets, context }) {
  const sources = [...plan, output].flatMap((node) => node.segments?.sources ?? node.block?.uri ?? []);
  const stored = Object.keys(assets).flatMap((hash) => (assets[hash] ? [] : [join(context.root, 'assets', hash)]));
  return [...sources.filter((source) => typeof source === 'string'), ...stored].filter(
    (uri) => uri.startsWith(context.root) && !uri.includes('local-checkpoints') && hasBytes(uri),
  );
}

/**
 * A context on real containers and folders, where each invocation and each driver read meets a fault at `rate`.
 * `counts` has only the faults that found something to damage.
 */
export async function contextWithFaults(seed: number, rate: number, options = {}, memoryMb?: number) {
  const random = seededRandom(seed);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const backend = await localBackend();
  const counts: Record<string, number> = {};
  let suicide: unknown;

  const send = (request, target) => backend.invoker.invoke(request, target);
  const count = (name: string) => {
    counts[name] = (counts[name] ?? 0) + 1;
  };
  const kill = (target, damaged) =>
    send(suicide, target).then(
      () => expect.unreachable('A container outlived its SIGKILL.'),
      (death) => (damaged(), Promise.reject(death)),
    );
  const spoil = (change) => (request, target, damaged) => {
    const uri = pick(objectsReadBy(request));
    if (uri) {
      change(uri);
      damaged();
    }
    return send(request, target);
  };
  const flipByte = (uri) => {
    const bytes = readFileSync(uri);
    bytes[Math.floor(random() * bytes.length)] ^= 0x55;
    writeFileSync(uri, bytes);
  };
  const faults = {
    'kill before': (_, target, damaged) => kill(target, damaged),
    'kill after': (request, target, damaged) => send(request, target).then(() => kill(target, damaged)),
    'replace container': (request, target, damaged) => kill(target, damaged).catch(() => send(request, target)),
    'drop reply': async (request, target, damaged) => {
      await send(request, target);
      damaged();
      throw new InvokeError('unavailable', 'The connection was reset.');
    },
    duplicate: async (request, target, damaged) => {
      const replies = [await send(request, target), await send(request, target)];
      damaged();
      return pick(replies);
    },
    // It changes the order of events, and damages nothing.
    delay: (request, target) => setTimeout(random() * 30).then(() => send(request, target)),
    throttle: (_, __, damaged) => (damaged(), Promise.reject(new InvokeError('throttled', 'Rate exceeded.'))),
    'lose object': spoil((uri) => rmSync(uri)),
    'corrupt object': spoil(flipByte),
    'cut object': spoil((uri) =>
      writeFileSync(uri, readFileSync(uri).subarray(0, Math.min(20, statSync(uri).size - 1))),
    ),
    'expire everything': (request, target, damaged) => {
      const files = ['shuffle', 'blocks', 'assets']
        .map((folder) => join(backend.root, folder))
        .flatMap((path) => (existsSync(path) ? readdirSync(path, { recursive: true, withFileTypes: true }) : []))
        .filter((file) => file.isFile() && !file.name.startsWith('.'));
      for (const file of files) rmSync(join(file.parentPath, file.name), { force: true });
      if (files.length > 0) damaged();
      return send(request, target);
    },
  };

  function invoke(request, target) {
    suicide ??= request;
    // Outputs this small would ride in the reply, out of the faults' reach.
    const { output } = request;
    const stored = output.target
      ? { ...request, output: { ...output, target: { ...output.target, inlineBytes: -1 } } }
      : request;
    if (suicide === request || random() >= rate) return send(stored, target);
    const name = pick(Object.keys(faults));
    return faults[name](stored, target, () => count(name));
  }

  const store = new Proxy(backend.store, {
    get(real, name) {
      if (name !== 'get') return typeof real[name] === 'function' ? real[name].bind(real) : real[name];
      return (uri, how) => {
        if (uri.startsWith(backend.root) && random() < rate && hasBytes(uri)) {
          pick([flipByte, rmSync])(uri);
          count("spoil the driver's read");
        }
        return real.get(uri, how);
      };
    },
  });
  const { slots, elastic } = backend.invoker;
  const sc = contextOn(
    { ...backend, memoryMb: memoryMb ?? backend.memoryMb, store, invoker: { slots, elastic, invoke } },
    { maxAttempts: 12, ...options },
  );
  // The first request is kept, to be sent again whenever a container is to die. Only its first attempt is deadly.
  await sc.range(0, 1, 1, 1).foreach(() => taskContext().attempt === 0 && process.kill(process.pid, 'SIGKILL'));
  return { sc, counts };
}
