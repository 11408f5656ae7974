import { randomBytes } from 'node:crypto';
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
