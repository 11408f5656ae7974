import { expect, test } from 'vitest';
import { SAMPLE_RESULTS, sampleProject } from '../support/package-sample.js';

const { node } = sampleProject();

test("packages' set-up travels to Lambda containers", async () => {
  expect(JSON.parse((await node('sample.mjs', '{"backend":"localstack"}')).stdout)).toEqual(SAMPLE_RESULTS);
}, 180_000);
