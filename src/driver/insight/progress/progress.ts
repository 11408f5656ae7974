import type { EngineEvents, StageEndEvent } from '../events.js';
import { formatUsd } from '../format.js';
import type { Recorder } from '../recorder.js';
import { liveArea, type Painter } from './live-area.js';
import { barLines, inColour, plain, summaryLine } from './stage-lines.js';

/** A job quicker than this draws nothing. */
const QUIET_MS = 300;
const MAX_BARS = 8;

/** Hears each event after the recorder has. */
export interface Progress {
  notice(name: keyof EngineEvents, event: unknown): void;
  close(): void;
}

/** Bars on a terminal. Elsewhere, only if asked for, a plain line as each stage ends. */
export function openProgress(wanted: boolean | undefined, recorder: Recorder): Progress | undefined {
  if (wanted === false) return undefined;
  if (process.stderr.isTTY && process.env.TERM !== 'dumb') return new ProgressBars(recorder);
  if (!wanted) return undefined;
  return {
    notice(name, event) {
      const stage = name === 'stageEnd' && recorder.history.stages.get((event as StageEndEvent).stageId);
      if (stage) process.stderr.write(`${summaryLine(stage)}\n`);
    },
    close() {},
  };
}

class ProgressBars implements Progress, Painter {
  #runningJobs = 0;
  /** When jobs began to run with hardly a pause, as those of a loop do. */
  #since = 0;
  #idleSince = 0;
  readonly #recorder: Recorder;

  constructor(recorder: Recorder) {
    this.#recorder = recorder;
    liveArea.add(this);
  }

  get busy(): boolean {
    return this.#runningJobs > 0;
  }

  notice(name: keyof EngineEvents): void {
    if (name === 'jobStart') {
      if (this.#runningJobs++ === 0 && Date.now() - this.#idleSince > QUIET_MS) this.#since = Date.now();
      liveArea.animate();
    } else if (name === 'jobEnd' && --this.#runningJobs === 0) {
      this.#idleSince = Date.now();
      liveArea.erase();
    }
  }

  paint(columns: number): string[] {
    const now = Date.now();
    if (!this.busy || now - this.#since < QUIET_MS) return [];
    const { history, backend } = this.#recorder;
    const live = [...history.stages.values()].filter(({ start }) => {
      const job = history.jobs.get(start.jobId);
      return job !== undefined && job.endTime === undefined;
    });
    const running = live.filter(({ endTime }) => endTime === undefined).slice(0, MAX_BARS);
    const ended = live.filter(({ endTime }) => endTime !== undefined);
    const shown = new Set([...running, ...ended.slice(Math.max(0, ended.length + running.length - MAX_BARS))]);
    if (shown.size === 0) return [];
    const colour = process.env.NO_COLOR ? plain : inColour;
    const stages = live.filter((stage) => shown.has(stage));
    const lines = barLines(stages, columns - 1, now, colour);
    if (backend === 'local') return lines;
    const cost = `${formatUsd(this.#recorder.costUsd())} so far${backend === 'aws' ? '' : ', were this AWS'}`;
    return [...lines, colour('faint', `  ${cost}`)];
  }

  close(): void {
    liveArea.remove(this);
  }
}
