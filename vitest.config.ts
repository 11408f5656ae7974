import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  resolve: { alias: [{ find: /^lambda-rdd$/, replacement: join(import.meta.dirname, 'src/index.ts') }] },
  test: {
    include: ['test/**/*.test.ts'],
    // These need more than Node, or minutes: .ci/run runs them through their own configurations.
    exclude: ['test/localstack/**', 'test/browser/**', 'test/package/**', 'test/large/**'],
    globalSetup: ['test/support/build.ts'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // One more than CI has cores, since many tests wait for a timer or a process.
    maxWorkers: 3,
    env: {
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
      LAMBDA_RDD_BACKEND: 'local',
      LAMBDA_RDD_CHECK_CODE: '1',
    },
  },
});
