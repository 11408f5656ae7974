import { formatBytes, formatCount, formatDuration, plural } from '../driver/insight/format.js';
import type { ReportData, StageData } from '../driver/insight/report/report-data.js';
import { type Column, Location, orDash, Swatch, stageColour, Table } from './parts.js';

/** The slowest task stands out once it takes this many times the median, and long enough to matter. */
const SKEWED = { ratio: 3, ms: 200 };

function Skew({ stage: { done, durationSpread, rowSpread } }: { stage: StageData }) {
  if (done < 2) return orDash(0);
  const { median, max, maxPartition } = durationSpread;
  const ratio = Math.max(1, max) / Math.max(1, median);
  const text = `${ratio < 10 ? ratio.toFixed(1) : formatCount(ratio)}×`;
  // A count or a sum gives one row a task, which says nothing of the partition's size.
  const rows =
    rowSpread.max <= 1
      ? undefined
      : `Partition ${rowSpread.maxPartition} gave the most: ${plural(rowSpread.max, 'row')}, against a median of ${formatCount(rowSpread.median)}.`;
  if (ratio < SKEWED.ratio || max - median < SKEWED.ms) return <span title={rows}>{text}</span>;
  return (
    <span class="pill warn" title={rows}>
      {text} in partition {maxPartition}
    </span>
  );
}

export function Stages({ data, stages }: { data: ReportData; stages: readonly StageData[] }) {
  if (stages.length === 0) return <p class="empty">No stage of this job is on record.</p>;
  const columns: Column<StageData>[] = [
    {
      title: 'Stage',
      text: true,
      cell: (stage) => (
        <>
          <Swatch colour={stageColour(stage.stageId)} />
          <span class="faint">{stage.stageId}</span> {stage.operator} <Location at={stage.location} />{' '}
          {stage.kind !== 'result' && <span class="pill">{stage.kind}</span>}
          {stage.failed && <span class="pill bad">failed</span>}
        </>
      ),
    },
    { title: 'Time', cell: ({ time, endTime }) => formatDuration((endTime ?? data.writtenAt) - time) },
    { title: 'Tasks', cell: ({ done, tasks }) => `${formatCount(done)} / ${formatCount(tasks)}` },
    { title: 'Retries', cell: ({ retries }) => orDash(retries) },
    { title: 'Median task', cell: ({ durationSpread }) => orDash(durationSpread.median, formatDuration) },
    { title: 'Slowest', cell: ({ durationSpread }) => orDash(durationSpread.max, formatDuration) },
    { title: 'Skew', cell: (stage) => <Skew stage={stage} /> },
    { title: 'Rows out', cell: ({ rows }) => orDash(rows) },
    { title: 'Shuffled', cell: ({ shuffleBytes }) => orDash(shuffleBytes, formatBytes) },
    { title: 'Spilled', cell: ({ spilledBytes }) => orDash(spilledBytes, formatBytes) },
  ];
  return <Table columns={columns} rows={stages} />;
}
