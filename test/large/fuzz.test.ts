import { vi } from 'vitest';

// The same comparison as in `npm test`, with twice the pipelines.
vi.stubEnv('FUZZ_SCALE', '2');
await import('../fuzz/pipelines.test.js');
