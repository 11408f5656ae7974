import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { taskContext } from 'lambda-rdd';
import { InvokeError } from '../../src/driver/backends/backend.js';
import { seededRandom } from '../../src/values/random.js';
import { contextOn, localBackend } from '../support/context-on.js';

/** The objects that a request reads. A local checkpoint's are spared: their loss is rightly an error. */
function objectsReadBy({ plan, output, assets, context }) {
  const sources = [...plan, output].flatMap((node) => node.segments?.sources ?? node.block?.uri ?? []);
  const stored = Object.keys(assets).flatMap((hash) => (assets[hash] ? [] : [join(context.root, 'assets', hash)]));
  return [...sources.filter((source) => typeof source === 'string'), ...stored].filter(
    (uri) => uri.startsWith(context.root) && !uri.includes('local-checkpoints') && existsSync(uri),
  );
}

/** A context on real containers and folders, where each invocation and each driver read meets a fault at `rate`. */
export async function contextWithFaults(seed: number, rate: number, options = {}) {
  const random = seededRandom(seed);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const backend = await localBackend();
  const counts: Record<string, number> = {};
  let suicide: unknown;

  const send = (request, target) => backend.invoker.invoke(request, target);
  const kill = (target) => send(suicide, target);
  const spoil = (change) => (request, target) => {
    const uri = pick(objectsReadBy(request));
    if (uri) change(uri);
    return send(request, target);
  };
  const flipByte = (uri) => {
    const bytes = readFileSync(uri);
    bytes[Math.floor(random() * bytes.length)] ^= 0x55;
    writeFileSync(uri, bytes);
  };
  const faults = {
    'kill before': (_, target) => kill(target),
    'kill after': (request, target) => send(request, target).then(() => kill(target)),
    'replace container': (request, target) => kill(target).catch(() => send(request, target)),
    'drop reply': (request, target) =>
      send(request, target).then(() => Promise.reject(new InvokeError('unavailable', 'The connection was reset.'))),
    duplicate: async (request, target) => pick([await send(request, target), await send(request, target)]),
    delay: (request, target) => setTimeout(random() * 30).then(() => send(request, target)),
    throttle: () => Promise.reject(new InvokeError('throttled', 'Rate exceeded.')),
    'lose object': spoil((uri) => rmSync(uri)),
    'corrupt object': spoil(flipByte),
    'cut object': spoil((uri) => writeFileSync(uri, readFileSync(uri).subarray(0, 20))),
    'expire everything': (request, target) => {
      for (const folder of ['shuffle', 'blocks', 'assets']) {
        const path = join(backend.root, folder);
        const files = existsSync(path) ? readdirSync(path, { recursive: true, withFileTypes: true }) : [];
        for (const file of files)
          if (file.isFile() && !file.name.startsWith('.')) rmSync(join(file.parentPath, file.name), { force: true });
      }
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
    counts[name] = (counts[name] ?? 0) + 1;
    return faults[name](stored, target);
  }

  const store = new Proxy(backend.store, {
    get(real, name) {
      if (name !== 'get') return typeof real[name] === 'function' ? real[name].bind(real) : real[name];
      return (uri, how) => {
        if (uri.startsWith(backend.root) && random() < rate) pick([flipByte, rmSync])(uri);
        return real.get(uri, how);
      };
    },
  });
  const { slots, elastic } = backend.invoker;
  const sc = contextOn(
    { ...backend, close: () => backend.close(), store, invoker: { slots, elastic, invoke } },
    { maxAttempts: 12, ...options },
  );
  // The first request is kept, to be sent again whenever a container is to die. Only its first attempt is deadly.
  await sc.range(0, 1, 1, 1).foreach(() => taskContext().attempt === 0 && process.kill(process.pid, 'SIGKILL'));
  return { sc, counts };
}
