import { atLeast, checkOptions, type Rule } from '../../validation.js';

/** What AWS charges, in US dollars for one of each. The defaults are us-east-1 list prices with no free tier. */
export interface Prices {
  /** One second of a function with 1 GB of memory. The default follows the stack's architecture. */
  readonly gbSecond: number;
  /** One Lambda invocation. */
  readonly invoke: number;
  /** One S3 GET or HEAD. */
  readonly get: number;
  /** One S3 PUT, COPY or POST. */
  readonly put: number;
  /** One page of an S3 listing. */
  readonly list: number;
  /** One S3 DELETE. */
  readonly delete: number;
  /** Starting one on-demand slot with 1 GB of memory. A bill has it only if the stack's slots are on demand. */
  readonly tenantGb?: number;
}

const GB_SECOND = { x86_64: 0.0000166667, arm64: 0.0000133334 };

/** @internal Lambda's fee for a container in tenant isolation mode. It is x86's price, taken for arm64 too. */
export const TENANT_GB = 0.000167;

/** @internal */
export function listPrices(architecture: keyof typeof GB_SECOND): Prices {
  return { gbSecond: GB_SECOND[architecture], invoke: 0.2e-6, get: 0.4e-6, put: 5e-6, list: 5e-6, delete: 0 };
}

/** @internal Gives the prices that the user really set. */
export function checkPrices(prices: Partial<Prices> | undefined): Partial<Prices> {
  const dollars: Rule = ['a number of US dollars, 0 or more', atLeast(0)[1]];
  const rules = {
    gbSecond: dollars,
    invoke: dollars,
    get: dollars,
    put: dollars,
    list: dollars,
    delete: dollars,
    tenantGb: dollars,
  };
  return checkOptions<Partial<Prices>>('createContext', prices, rules, {
    prefix: 'prices.',
    label: (name) => `The option ${name}`,
  });
}
