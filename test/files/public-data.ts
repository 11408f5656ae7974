import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** Real files that are not ours to copy, so they are read where they are. */
export const PUBLIC_DATA = process.env.LAMBDA_RDD_TEST_DATA ?? join(import.meta.dirname, '../../../shared/data');
export const hasPublicData = existsSync(PUBLIC_DATA);
if (!hasPublicData)
  console.warn(`Skipping the tests of real files: ${PUBLIC_DATA} is absent (set LAMBDA_RDD_TEST_DATA).`);
