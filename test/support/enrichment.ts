import { expect } from 'vitest';
import { lambdaRdd, outputOf } from './command.js';
import { countingService } from './counting-service.js';

/** Runs the enrichment example against a service that counts its calls and their rate. */
export async function checkEnrichment(backend: string) {
  const countryOf = (customer: number) => (customer < 100 ? 'IS' : 'PT');
  const service = await countingService(
    (ids, earlierCalls) => ids.split(',').includes('1') && earlierCalls === 0,
    (ids) => ids.split(',').map((id) => [Number(id), countryOf(Number(id))]),
  );
  const output = await outputOf(lambdaRdd(['run', '--backend', backend, 'examples/enrich-orders.ts', service.url]));
  const totals = { IS: 0, PT: 0 };
  for (let n = 0; n < 10_000; n++) totals[countryOf(n % 800)] += n % 7;
  expect(output).toBe(`IS\t${totals.IS}\nPT\t${totals.PT}\n`);
  // 800 customers in tens, and the call that was refused.
  expect(service.calls).toHaveLength(81);
  // The limit is on when calls start. On a busy machine some reach the service late, and so with the next second's.
  expect(service.busiestSecond()).toBeGreaterThanOrEqual(15);
  expect(service.busiestSecond()).toBeLessThanOrEqual(30);
  expect(service.seconds()).toBeGreaterThan(3.5);
}
