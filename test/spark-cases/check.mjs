import assert from 'node:assert/strict';
import { inspect } from 'node:util';

/** Maps become entry lists, -0 becomes 0, and fractions keep ten digits. */
function plain(value) {
  if (value instanceof Map || Array.isArray(value)) return [...value].map(plain);
  return typeof value === 'number' ? Number(value.toFixed(10)) + 0 : value;
}

const asBag = (rows) => rows.map((row) => inspect(row, { depth: null })).sort();

/**
 * Runs one case, and throws if it differs from Spark's answer. `keep` is applied to the case's named
 * RDDs (for example `(rdd) => rdd.cache()`); the action runs twice, so the second run reads what was kept.
 */
export function check(sc, { run, expected, ordered, throws }, keep) {
  return run(sc, keep, async (action) => {
    for (let round = 0; round < 2; round++) {
      if (throws) {
        await assert.rejects(action, /empty/i);
        continue;
      }
      const result = await action();
      assert.equal(
        result instanceof Map,
        /countBy|collectAsMap/.test(String(action)),
        'a Map exactly where the API says so',
      );
      const [got, want] = [plain(result), plain(expected)];
      if (ordered) assert.deepEqual(got, want);
      else assert.deepEqual(asBag(got), asBag(want));
    }
  });
}
