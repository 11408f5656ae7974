import type { Backend, BackendName } from '../backends/backend.js';
import { adviceOnExit } from './advice-on-exit.js';
import type { Emit } from './events.js';
import { type ContextEvents, Listeners } from './listeners.js';
import type { Metrics } from './metrics.js';
import { checkPrices, type Prices } from './prices.js';
import { print } from './print.js';
import { openProgress, type Progress } from './progress/progress.js';
import type { RddLedger } from './rdd-ledger.js';
import { Recorder } from './recorder.js';
import { reportOnExit } from './report/report-on-exit.js';
import { writeReport } from './report/write-report.js';
import type { ScanLog } from './scan-log.js';

export interface InsightOptions {
  readonly backend: BackendName;
  readonly progress: boolean | undefined;
  readonly prices: Partial<Prices> | undefined;
}

/** All that a context tells its user, derived from the engine's events alone. It never steers a job. */
export class Insight {
  readonly #recorder: Recorder;
  #progress?: Progress;
  #writeRequestedReport?: () => void;
  #printRequestedAdvice?: () => void;
  readonly #listeners = new Listeners((name, message) => {
    if (name === 'warning') this.#printWarning(message);
    else this.emit('warning', { message });
  });
  readonly #options: InsightOptions;

  constructor(options: InsightOptions) {
    this.#options = options;
    this.#recorder = new Recorder(options.backend, checkPrices(options.prices), () =>
      this.#listeners.has('advice') ? (advice) => this.#listeners.call('advice', advice) : undefined,
    );
  }

  attach(backend: Backend): void {
    this.#recorder.attach(backend);
    this.#progress = openProgress(this.#options.progress, this.#recorder);
    this.#writeRequestedReport = reportOnExit(this.#recorder);
    this.#printRequestedAdvice = adviceOnExit(() => (this.#listeners.has('advice') ? [] : this.metrics().advice));
  }

  readonly emit: Emit = (name, event) => {
    this.#recorder.handlers[name](event);
    this.#progress?.notice(name, event);
    if (name === 'warning' && !this.#listeners.has(name))
      this.#printWarning((event as ContextEvents['warning']).message);
    this.#listeners.call(name, event as ContextEvents[typeof name]);
  };

  /** Bills an invocation that belongs to no job, such as one that frees blocks. */
  noteInvocation(durationMs: number): void {
    this.#recorder.noteInvocation(durationMs);
  }

  noteRecords(stageId: number, partition: number, records: number): void {
    this.#recorder.history.noteRecords(stageId, partition, records);
  }

  get scans(): ScanLog {
    return this.#recorder.scans;
  }

  noteJoinSide(...note: Parameters<RddLedger['joinSide']>): void {
    this.#recorder.ledger.joinSide(...note);
  }

  noteScanned(...note: Parameters<RddLedger['scanned']>): void {
    this.#recorder.ledger.scanned(...note);
  }

  on<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => unknown): () => void {
    return this.#listeners.add(name, listener);
  }

  metrics(): Metrics {
    return this.#recorder.metrics();
  }

  costUsd(): number {
    return this.#recorder.costUsd();
  }

  async writeReport(path: string): Promise<void> {
    writeReport(path, this.#recorder);
  }

  async close(): Promise<void> {
    this.#recorder.announce(this.#recorder.ledger.notable, true);
    this.#progress?.close();
    this.#printRequestedAdvice?.();
    this.#writeRequestedReport?.();
  }

  #printWarning(message: string): void {
    void print({ stream: 'stderr', text: `lambda-rdd: ${message}\n` });
  }
}
