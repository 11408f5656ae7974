import { vi } from 'vitest';

// The same faults as in `npm test`, over more jobs.
vi.stubEnv('CHAOS_JOBS', process.env.CHAOS_JOBS ?? '130');
await import('../chaos/chaos.test.js');
