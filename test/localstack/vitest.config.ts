import { join } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import base from '../../vitest.config.js';

/** The first checks the calls of all before it, the second has a stack of its own, and the last leaves no stack. */
const LAST = ['policies.test.ts', 'second-stack.test.ts', 'destroy.test.ts'];

class Sequencer extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const rank = ({ moduleId }: TestSpecification) =>
      LAST.findIndex((name) => moduleId.endsWith(`/localstack/${name}`));
    return files.toSorted((a, b) => rank(a) - rank(b) || a.moduleId.localeCompare(b.moduleId));
  }
}

export default defineConfig({
  root: join(import.meta.dirname, '../..'),
  resolve: base.resolve,
  test: {
    include: ['test/behaviour/**/*.test.ts', 'test/localstack/*.test.ts'],
    globalSetup: ['test/support/build.ts', 'test/localstack/setup.ts'],
    // Files side by side would share the slots, and be counted together.
    fileParallelism: false,
    sequence: { sequencer: Sequencer },
    testTimeout: 180_000,
    hookTimeout: 180_000,
    teardownTimeout: 60_000,
    env: { AWS_EC2_METADATA_DISABLED: 'true', LAMBDA_RDD_BACKEND: 'localstack' },
  },
});
