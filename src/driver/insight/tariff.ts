import type { StoreRequests } from '../../protocol/request-counts.js';
import type { Backend } from '../backends/backend.js';
import type { BillLine } from './metrics.js';
import { listPrices, type Prices, TENANT_GB } from './prices.js';

/** A local container's memory says nothing about Lambda, so local runs are priced as on a default stack. */
const DEFAULT_STACK = { memoryMb: 1769, architecture: 'arm64' } as const;

/** What is charged for. */
export interface Usage {
  readonly invocations: number;
  readonly throttled: number;
  readonly billedMs: number;
  /** Containers started for slots. */
  readonly slotStarts: number;
  readonly requests: Readonly<StoreRequests>;
}

/** `a` plus `b`, or with a `sign` of -1, `a` less `b`. */
export function combineUsage(a: Usage, b: Usage, sign: 1 | -1 = 1): Usage {
  return {
    invocations: a.invocations + sign * b.invocations,
    throttled: a.throttled + sign * b.throttled,
    billedMs: a.billedMs + sign * b.billedMs,
    slotStarts: a.slotStarts + sign * b.slotStarts,
    requests: {
      get: a.requests.get + sign * b.requests.get,
      put: a.requests.put + sign * b.requests.put,
      list: a.requests.list + sign * b.requests.list,
      delete: a.requests.delete + sign * b.requests.delete,
    },
  };
}

/** Turns usage into dollars. */
export class Tariff {
  readonly memoryMb: number;
  readonly prices: Prices;

  constructor(overrides: Partial<Prices>, backend?: Backend) {
    const { memoryMb, architecture } = backend?.remote ? backend : DEFAULT_STACK;
    this.memoryMb = memoryMb;
    const { tenantGb = TENANT_GB, ...others } = overrides;
    const fee = backend?.invoker?.slotsOnDemand && { tenantGb };
    this.prices = Object.freeze({ ...listPrices(architecture), ...others, ...fee });
  }

  gbSeconds(billedMs: number): number {
    return (billedMs / 1000) * (this.memoryMb / 1024);
  }

  timeCostUsd(billedMs: number): number {
    return this.gbSeconds(billedMs) * this.prices.gbSecond;
  }

  costUsd({ invocations, throttled, billedMs, slotStarts, requests }: Usage): number {
    const { prices } = this;
    return (
      this.timeCostUsd(billedMs) +
      (invocations - throttled) * prices.invoke +
      slotStarts * (this.memoryMb / 1024) * (prices.tenantGb ?? 0) +
      requests.get * prices.get +
      requests.put * prices.put +
      requests.list * prices.list +
      requests.delete * prices.delete
    );
  }

  line(label: string, usage: Usage): BillLine {
    return {
      label,
      gbSeconds: this.gbSeconds(usage.billedMs),
      requests: { invoke: usage.invocations, ...usage.requests },
      costUsd: this.costUsd(usage),
    };
  }
}
