import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { formatBytes, formatCount, formatDuration, plural } from '../driver/insight/format.js';
import type { AttemptRecord } from '../driver/insight/history.js';
import type { JobData, ReportData } from '../driver/insight/report/report-data.js';
import { Section, Swatch, useWidth } from './parts.js';
import { lanesOf, TimelineCanvas, type TimeSpan } from './timeline-canvas.js';

const TOOLTIP_WIDTH = 230;
const OUTCOMES: Record<AttemptRecord['status'], string> = {
  done: '',
  failed: 'failed',
  lost: 'its input was lost',
  throttled: 'throttled',
  discarded: 'answer not needed',
};

function spanOf(attempts: readonly AttemptRecord[]): TimeSpan {
  return {
    from: attempts.reduce((earliest, { startTime }) => Math.min(earliest, startTime), Infinity),
    to: attempts.reduce((latest, { time }) => Math.max(latest, time), 0),
  };
}

function Tooltip({
  data,
  attempt,
  left,
  top,
}: {
  data: ReportData;
  attempt: AttemptRecord;
  left: number;
  top: number;
}) {
  const facts = [
    `${formatDuration(attempt.durationMs)} in the container`,
    attempt.rows > 0 && plural(attempt.rows, 'row'),
    attempt.shuffleBytes > 0 && `${formatBytes(attempt.shuffleBytes)} shuffled`,
    attempt.spilledBytes > 0 && `${formatBytes(attempt.spilledBytes)} spilled`,
    attempt.cached && 'cache hit',
    attempt.coldStart && 'cold start',
    attempt.attempt > 0 && `attempt ${attempt.attempt + 1}`,
    attempt.speculative && 'raced a straggler',
    OUTCOMES[attempt.status],
  ];
  return (
    <div class="tooltip" role="tooltip" style={{ left: `${left}px`, top: `${top}px`, width: `${TOOLTIP_WIDTH}px` }}>
      <strong>
        {data.stages.find(({ stageId }) => stageId === attempt.stageId)?.operator} partition {attempt.partition}
      </strong>
      <div class="note">
        job {attempt.jobId}, stage {attempt.stageId}
      </div>
      {facts.filter(Boolean).join(' · ')}
    </div>
  );
}

function Chart({ data, zoom, onZoom }: { data: ReportData; zoom?: TimeSpan; onZoom: (span: TimeSpan) => void }) {
  const [frame, width] = useWidth();
  const canvas = useRef<HTMLCanvasElement>(null);
  const [pointer, setPointer] = useState<{ x: number; y: number }>();
  const [dragFrom, setDragFrom] = useState<number>();
  const lanes = useMemo(() => lanesOf(data.attempts), [data]);
  const whole = useMemo(() => spanOf(data.attempts), [data]);
  const chart = useMemo(() => new TimelineCanvas(lanes, zoom ?? whole, whole.from, width), [lanes, whole, zoom, width]);
  useLayoutEffect(() => {
    const paint = () => width > 0 && canvas.current && chart.paint(canvas.current);
    const scheme = matchMedia('(prefers-color-scheme: dark)');
    paint();
    scheme.addEventListener('change', paint);
    return () => scheme.removeEventListener('change', paint);
  }, [chart]);

  const finishDrag = ({ offsetX }: PointerEvent) => {
    setDragFrom(undefined);
    if (dragFrom === undefined) return;
    const [from, to] = [chart.timeAt(dragFrom), chart.timeAt(offsetX)].sort((a, b) => a - b);
    if (Math.abs(offsetX - dragFrom) > 6 && to - from >= 1) onZoom({ from, to });
  };
  const hovered = pointer && dragFrom === undefined && chart.attemptAt(pointer.x, pointer.y);
  return (
    <div class="chart" ref={frame}>
      <canvas
        ref={canvas}
        aria-label={`${plural(data.attempts.length, 'attempt')} in ${plural(lanes.length, 'lane')}`}
        style={{ width: '100%', height: `${chart.height}px` }}
        onPointerMove={(event) => setPointer({ x: event.offsetX, y: event.offsetY })}
        onPointerLeave={() => setPointer(undefined)}
        onPointerDown={(event) => {
          event.currentTarget.setPointerCapture(event.pointerId);
          setDragFrom(event.offsetX);
        }}
        onPointerUp={finishDrag}
        onPointerCancel={() => setDragFrom(undefined)}
      />
      {pointer && dragFrom !== undefined && (
        <div
          class="selection"
          style={{ left: `${Math.min(dragFrom, pointer.x)}px`, width: `${Math.abs(pointer.x - dragFrom)}px` }}
        />
      )}
      {hovered && (
        <Tooltip data={data} attempt={hovered} left={Math.min(pointer.x, width - TOOLTIP_WIDTH)} top={pointer.y + 18} />
      )}
    </div>
  );
}

export function Timeline({ data, job }: { data: ReportData; job: JobData | undefined }) {
  const [zoom, setZoom] = useState<TimeSpan>();
  const { attempts, metrics } = data;
  if (attempts.length === 0) return null;
  const ofJob = attempts.filter(({ jobId }) => jobId === job?.jobId);
  const partial = attempts.length < metrics.requests.invoke;
  const note = partial && `The last ${formatCount(attempts.length)} of ${plural(metrics.requests.invoke, 'attempt')}`;
  return (
    <Section id="timeline" title="Timeline" note={note}>
      <div class="card">
        <div class="legend">
          <span class="subject">
            <button type="button" disabled={ofJob.length === 0} onClick={() => setZoom(spanOf(ofJob))}>
              Zoom to job {job?.jobId}
            </button>
            <button type="button" disabled={!zoom} onClick={() => setZoom(undefined)}>
              Whole run
            </button>
            Drag to zoom. Tasks have their stage's colour.
          </span>
          <span>
            <Swatch colour="--cold" />
            cold start
          </span>
          <span>
            <Swatch colour="--bad" />
            failed
          </span>
          <span>
            <i class="key retry" />
            retry or race
          </span>
          <span>
            <Swatch colour="--faint" />
            not used
          </span>
        </div>
        <Chart data={data} zoom={zoom} onZoom={setZoom} />
      </div>
    </Section>
  );
}
