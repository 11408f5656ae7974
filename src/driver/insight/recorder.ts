import { noRequests } from '../../protocol/request-counts.js';
import type { Backend, BackendName } from '../backends/backend.js';
import type { Advice } from './advice.js';
import { advise } from './advise.js';
import type { CheckpointEvent, EngineEvents } from './events.js';
import { History, shorten } from './history.js';
import { LineageReader } from './lineage-reader.js';
import type { Bill, BillLine, Metrics } from './metrics.js';
import { Newest } from './newest.js';
import type { Prices } from './prices.js';
import { RddLedger } from './rdd-ledger.js';
import type { RddRecord } from './rdd-record.js';
import { ScanLog } from './scan-log.js';
import { SlotLoad } from './slot-load.js';
import { combineUsage, Tariff, type Usage } from './tariff.js';

type Handlers = { readonly [Name in keyof EngineEvents]: (event: EngineEvents[Name]) => void };

/** Turns the engine's events into metrics, the bill and advice. It prints nothing and holds no RDD. */
export class Recorder {
  readonly history = new History();
  readonly ledger = new RddLedger();
  readonly scans = new ScanLog();
  readonly checkpoints = new Newest<CheckpointEvent>(100);
  readonly warnings = new Newest<string>(100);
  tariff: Tariff;
  #store?: Backend['store'];
  /** Only if the slots are too few for the parallelism. */
  #slotLimit?: { readonly slots: number; readonly parallelism: number };
  /** By running stage. */
  readonly #slotLoads = new Map<number, SlotLoad>();
  readonly #chores = { invocations: 0, billedMs: 0 };
  readonly #lineages = new LineageReader((jobId, lineage) => {
    this.history.describe(jobId, lineage);
    this.ledger.describe(lineage);
  });

  readonly handlers: Handlers = {
    jobStart: (event) => {
      this.history.jobStart(event);
      this.#lineages.jobStart(event);
    },
    jobEnd: (event) => {
      this.history.jobEnd(event);
      this.#jobEnd(event.jobId);
    },
    stageStart: (event) => {
      this.history.stageStart(event);
      this.#lineages.stageStart(event);
      if (this.#slotLimit) this.#slotLoads.set(event.stageId, new SlotLoad());
    },
    stageEnd: (event) => {
      this.history.stageEnd(event);
      this.#noteSlotLoad(event.stageId);
    },
    taskStart: (event) => this.history.taskStart(event),
    taskEnd: (event) => {
      this.history.taskEnd(event);
      if (event.status === 'done') this.#slotLoads.get(event.stageId)?.add(event);
      if (event.status === 'done') this.ledger.task(event, this.history.jobs.get(event.jobId)?.recovering ?? false);
    },
    block: (event) => {
      const record = this.ledger.block(event);
      if (record.storage?.released) this.announce([record]);
    },
    checkpoint: (event) => this.checkpoints.push(event),
    warning: (event) => this.warnings.push(shorten(event.message)),
  };
  readonly #prices: Partial<Prices>;
  /** Gives the function to call with new advice, if anyone listens. */
  readonly #adviceListener: () => ((advice: Advice) => void) | undefined;

  constructor(
    readonly backend: BackendName,
    prices: Partial<Prices>,
    adviceListener: () => ((advice: Advice) => void) | undefined,
  ) {
    this.#prices = prices;
    this.#adviceListener = adviceListener;
    this.tariff = new Tariff(prices);
  }

  attach(backend: Backend): void {
    this.tariff = new Tariff(this.#prices, backend);
    this.#store = backend.store;
    const { invoker, parallelism } = backend;
    if (invoker?.slots < parallelism) this.#slotLimit = { slots: invoker.slots, parallelism };
  }

  noteInvocation(durationMs: number): void {
    this.#chores.invocations++;
    this.#chores.billedMs += Math.ceil(durationMs);
  }

  costUsd(): number {
    return this.tariff.costUsd(this.#usage());
  }

  metrics(): Metrics {
    const { total, jobCount, stageCount } = this.history;
    const usage = this.#usage();
    return {
      jobs: jobCount,
      stages: stageCount,
      tasks: total.done,
      retries: total.retries,
      coldStarts: total.coldStarts,
      shuffleBytes: total.shuffleBytes,
      spilledBytes: total.spilledBytes,
      cache: { hits: total.hits, misses: total.misses },
      requests: { invoke: usage.invocations, ...usage.requests },
      costUsd: this.costUsd(),
      bill: this.#bill(),
      advice: [...this.ledger.notable].flatMap((rdd) => advise(rdd, this.tariff)).sort((a, b) => b.savedMs - a.savedMs),
    };
  }

  /** Sends the advice not yet sent. That a cache was never reused is certain only once it is gone, or at the `end`. */
  announce(records: Iterable<RddRecord>, end = false): void {
    const listener = this.#adviceListener();
    if (!listener) return;
    for (const record of records) {
      const settled = end || record.storage?.released === true;
      const wanted = (kind: Advice['kind']) => !record.announced?.has(kind) && (settled || kind !== 'never-reused');
      for (const advice of advise(record, this.tariff, wanted)) {
        record.announced = (record.announced ?? new Set()).add(advice.kind);
        listener(advice);
      }
    }
  }

  #noteSlotLoad(stageId: number): void {
    const load = this.#slotLoads.get(stageId);
    this.#slotLoads.delete(stageId);
    if (load?.rddId === undefined || !this.#slotLimit) return;
    const lostMs = load.lostMs(this.#slotLimit.parallelism);
    if (lostMs > 0) this.ledger.queued(load.rddId, lostMs, this.#slotLimit);
  }

  #jobEnd(jobId: number): void {
    const changed = this.ledger.takeChanged();
    const advisable = ({ info, unpersisted, storage, queued, lopsided, overlisted }: RddRecord) =>
      !info && (unpersisted.repeats > 0 || Boolean(storage?.rejected.size || queued || lopsided || overlisted));
    this.#lineages.jobEnd(jobId, changed.some(advisable));
    this.announce(changed);
    this.ledger.trim();
  }

  #driverUsage(): Usage {
    return { ...this.#chores, throttled: 0, slotStarts: 0, requests: this.#store?.requests ?? noRequests() };
  }

  #usage(): Usage {
    return combineUsage(this.history.total, this.#driverUsage());
  }

  #bill(): Bill {
    const { tariff, history } = this;
    const lines: BillLine[] = [];
    let forgotten: Usage = history.total;
    for (const { start, tally } of history.stages.values()) {
      lines.push({ ...tariff.line(`${start.operator} at ${start.location}`, tally), stageId: start.stageId });
      forgotten = combineUsage(forgotten, tally, -1);
    }
    if (forgotten.invocations > 0) lines.unshift(tariff.line('earlier stages', forgotten));
    lines.push(tariff.line('driver', this.#driverUsage()));
    const { memoryMb, prices } = tariff;
    const gbSeconds = tariff.gbSeconds(this.#usage().billedMs);
    return { hypothetical: this.backend !== 'aws', memoryMb, prices, gbSeconds, lines };
  }
}
