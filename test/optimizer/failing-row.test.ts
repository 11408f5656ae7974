import { join } from 'node:path';
import { parquetWriteFile } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { tempDir, useContext } from '../support/context.js';

const sc = useContext({ parallelism: 1, maxAttempts: 1 });

test.each([0, 1, 70])('an error names its own row, and not an earlier one with the same fields %#', async (failing) => {
  const filename = join(tempDir(), 'rows.parquet');
  const ids = Array.from({ length: 1000 }, (_, id) => id);
  const columnData = [
    { name: 'id', type: 'INT32', data: ids },
    // The first row group is skipped, and the others are screened.
    { name: 'kind', type: 'INT32', data: ids.map((id) => (id < 200 ? 0 : id % 5)) },
    { name: 'ratio', type: 'DOUBLE', data: ids.map((id) => (id % 2 ? Number.NaN : 0.5)) },
  ];
  parquetWriteFile({ filename, columnData, rowGroupSize: 200 });
  const seen = [];
  const job = sc()
    .parquet(filename)
    .filter((row) => row.kind === 3)
    .map((row) => {
      if (seen.push(row.ratio) > failing) throw new Error('One too many.');
      return row.ratio;
    });
  await expect(job.collect()).rejects.toThrow(`rows.parquet, row ${204 + 5 * failing}\n`);
});
