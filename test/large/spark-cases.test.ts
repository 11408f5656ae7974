import { vi } from 'vitest';

// The same pipelines as in `npm test`, each in the three usual modes too.
vi.stubEnv('SPARK_CASE_MODES', 'NONE,MEMORY_ONLY,checkpoint');
await import('../behaviour/spark-cases.test.js');
