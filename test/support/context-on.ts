import { randomBytes } from 'node:crypto';
import { onTestFinished } from 'vitest';
import { Context } from '../../src/driver/api/context.js';
import { Engine } from '../../src/driver/api/engine.js';
import { createLocalBackend } from '../../src/driver/backends/local/local-backend.js';
import { Insight } from '../../src/driver/insight/insight.js';

/** A real context and scheduler over any backend, and any clock. */
export function contextOn(backend, options = {}, clock?) {
  const insight = new Insight({ backend: backend.name, progress: false, prices: undefined });
  const engine = new Engine(randomBytes(8).toString('hex'), options, backend, insight, clock);
  insight.attach(backend);
  return new Context(engine);
}

/** Real containers and folders, for a test to put itself in front of. */
export function localBackend(options = {}) {
  const contextId = randomBytes(8).toString('hex');
  return createLocalBackend({
    name: 'local',
    contextId,
    stack: '',
    parallelism: 2,
    print() {},
    async stop() {},
    ...options,
  });
}

/** Far below what a user may ask for. Tasks that are told of this much memory spill a few thousand small rows. */
export const CRAMPED_MB = 0.5;

/** A context whose tasks really spill, with little data. It is stopped when the test ends. */
export async function crampedContext(options = {}) {
  const backend = await localBackend({ parallelism: 1 });
  const sc = contextOn({ ...backend, memoryMb: CRAMPED_MB }, { maxAttempts: 1, ...options });
  onTestFinished(() => sc.stop());
  return sc;
}
