import type { AttemptRecord } from '../driver/insight/history.js';
import { stageColour } from './parts.js';

const AXIS_HEIGHT = 22;
const LABEL_WIDTH = 84;
const MARGIN = 12;

export interface TimeSpan {
  readonly from: number;
  readonly to: number;
}

export interface Lane {
  readonly label: string;
  readonly attempts: AttemptRecord[];
}

/** One lane a container, in order of first use. Attempts that got no reply share the last. */
export function lanesOf(attempts: readonly AttemptRecord[]): Lane[] {
  const lanes = new Map<string, Lane>();
  const unanswered: Lane = { label: 'no reply', attempts: [] };
  for (const attempt of attempts.toSorted((a, b) => a.startTime - b.startTime)) {
    const id = attempt.containerId;
    if (id !== undefined && !lanes.has(id)) lanes.set(id, { label: `container ${lanes.size + 1}`, attempts: [] });
    (id === undefined ? unanswered : (lanes.get(id) as Lane)).attempts.push(attempt);
  }
  return [...lanes.values(), unanswered].filter((lane) => lane.attempts.length > 0);
}

/** Maps between time, lanes and pixels, and paints. A canvas stays quick where 10,000 elements would not. */
export class TimelineCanvas {
  readonly height: number;
  readonly #laneHeight: number;
  readonly #pixelsPerMs: number;
  readonly #lanes: readonly Lane[];
  readonly #span: TimeSpan;
  readonly #origin: number;
  readonly #width: number;

  constructor(lanes: readonly Lane[], span: TimeSpan, origin: number, width: number) {
    this.#lanes = lanes;
    this.#span = span;
    this.#origin = origin;
    this.#width = width;
    this.#laneHeight = Math.max(Math.min(2, 4000 / lanes.length), Math.min(30, Math.floor(420 / lanes.length)));
    this.height = Math.ceil(AXIS_HEIGHT + lanes.length * this.#laneHeight + 8);
    this.#pixelsPerMs = (width - LABEL_WIDTH - MARGIN) / Math.max(0.01, span.to - span.from);
  }

  timeAt(x: number): number {
    return Math.min(this.#span.to, this.#span.from + Math.max(0, x - LABEL_WIDTH) / this.#pixelsPerMs);
  }

  attemptAt(x: number, y: number): AttemptRecord | undefined {
    const attempts = this.#lanes[Math.floor((y - AXIS_HEIGHT) / this.#laneHeight)]?.attempts ?? [];
    const within = (slack: number) =>
      attempts.findLast(({ startTime, time }) => this.#x(startTime) - slack <= x && x <= this.#x(time) + slack);
    return x < LABEL_WIDTH ? undefined : (within(0) ?? within(3));
  }

  paint(canvas: HTMLCanvasElement): void {
    canvas.width = this.#width * devicePixelRatio;
    canvas.height = this.height * devicePixelRatio;
    const pen = canvas.getContext('2d') as CanvasRenderingContext2D;
    const style = getComputedStyle(canvas);
    const colours = new Map<string, string>();
    const fill = (name: string) => {
      if (!colours.has(name)) colours.set(name, style.getPropertyValue(name));
      pen.fillStyle = colours.get(name) as string;
    };
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `11px ${style.fontFamily}`;
    pen.textBaseline = 'middle';
    this.#paintAxes(pen, fill);
    pen.rect(LABEL_WIDTH, 0, this.#width - LABEL_WIDTH - MARGIN + 2, this.height);
    pen.clip();
    // Failures go on top, so that one among thousands still shows.
    for (const failed of [false, true]) {
      this.#lanes.forEach((lane, index) => {
        for (const attempt of lane.attempts) {
          if ((attempt.status === 'failed') === failed) this.#paintAttempt(pen, fill, attempt, index);
        }
      });
    }
  }

  #x(time: number): number {
    return LABEL_WIDTH + (time - this.#span.from) * this.#pixelsPerMs;
  }

  #paintAxes(pen: CanvasRenderingContext2D, fill: (name: string) => void): void {
    const least = 90 / this.#pixelsPerMs;
    const decade = 10 ** Math.floor(Math.log10(least));
    const step = decade * ([1, 2, 5].find((factor) => factor * decade >= least) ?? 10);
    const decimals = Math.max(0, 3 - Math.floor(Math.log10(step)));
    const end = this.#span.to - this.#origin;
    for (let tick = Math.ceil((this.#span.from - this.#origin) / step) * step; tick <= end; tick += step) {
      const x = Math.round(this.#x(this.#origin + tick));
      const label = `${(tick / 1000).toFixed(decimals)} s`;
      fill('--line');
      pen.fillRect(x, 4, 1, this.height - 8);
      fill('--faint');
      if (x + pen.measureText(label).width + 5 < this.#width) pen.fillText(label, x + 5, 11);
    }
    const everyNth = Math.ceil(14 / this.#laneHeight);
    this.#lanes.forEach(({ label }, index) => {
      if (index % everyNth === 0) pen.fillText(label, 2, AXIS_HEIGHT + (index + 0.5) * this.#laneHeight);
    });
  }

  #paintAttempt(pen: CanvasRenderingContext2D, fill: (name: string) => void, attempt: AttemptRecord, lane: number) {
    const { startTime, time, status, stageId, coldStart, durationMs } = attempt;
    if (time < this.#span.from || startTime > this.#span.to) return;
    const gap = this.#laneHeight >= 12 ? 3 : this.#laneHeight >= 4 ? 0.5 : 0;
    const top = AXIS_HEIGHT + lane * this.#laneHeight + gap;
    const height = this.#laneHeight - 2 * gap;
    const left = this.#x(startTime);
    const length = this.#x(time) - left;
    const width = Math.max(status === 'failed' ? 2 : 1, length > 4 ? length - 1 : length);
    fill(status === 'failed' ? '--bad' : status === 'done' ? stageColour(stageId) : '--faint');
    pen.fillRect(left, top, width, height);
    if (coldStart) {
      fill('--cold');
      pen.fillRect(
        left,
        top,
        Math.max(2, Math.min(width - 2, (time - startTime - durationMs) * this.#pixelsPerMs)),
        height,
      );
    }
    if (attempt.attempt > 0) {
      fill('--text');
      pen.fillRect(left, top + height * 0.82, Math.max(2, width), height * 0.18);
    }
  }
}
