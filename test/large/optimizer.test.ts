import { vi } from 'vitest';

// The same comparison as in `npm test`, with many more random pipelines.
vi.stubEnv('OPTIMIZER_RUNS', '150');
vi.stubEnv('OPTIMIZER_SEED', '2');
await import('../optimizer/on-and-off.test.js');
