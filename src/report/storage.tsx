import type { CheckpointEvent } from '../driver/insight/events.js';
import { formatBytes, formatCount } from '../driver/insight/format.js';
import type { ReportData, StorageData } from '../driver/insight/report/report-data.js';
import { type Column, Location, Meter, orDash, Section, Table } from './parts.js';

const PERSISTED: Column<StorageData>[] = [
  {
    title: 'RDD',
    text: true,
    cell: ({ id, rdd, released }) => (
      <>
        <span class="faint">{id}</span> <span class="name">{rdd?.name ?? rdd?.operator}</span>{' '}
        {rdd && <Location at={rdd.location} />} {released && <span class="pill">released</span>}
      </>
    ),
  },
  {
    title: 'Storage level',
    text: true,
    cell: ({ level }) => <code>{level === 'NONE' ? 'local checkpoint' : level}</code>,
  },
  {
    title: 'Cached partitions',
    cell: ({ partitions, totalPartitions }) => (
      <>
        {formatCount(partitions)} / {formatCount(totalPartitions)}
        <Meter share={partitions / totalPartitions} colour="--good" />
      </>
    ),
  },
  { title: 'In memory', cell: ({ memoryBytes }) => orDash(memoryBytes, formatBytes) },
  { title: 'On disk', cell: ({ diskBytes }) => orDash(diskBytes, formatBytes) },
  { title: 'Hits', cell: ({ hits }) => orDash(hits) },
  { title: 'Misses', cell: ({ misses }) => orDash(misses) },
];

const counted = (count: number, noun: string): string => `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
const amountOf = (pieces: number, files: number): string =>
  files > 0 ? counted(files, 'file') : counted(pieces, 'piece');

const CHECKPOINTS: Column<CheckpointEvent>[] = [
  {
    title: 'Checkpoint',
    text: true,
    cell: ({ rddId, name, resumed }) => (
      <>
        <span class="faint">{rddId}</span> <span class="name">{name}</span>{' '}
        <span class="pill">{resumed ? 'resumed' : 'written'}</span>
      </>
    ),
  },
  {
    title: 'Where',
    text: true,
    cell: ({ uri }) => (
      <code class="name" title={uri}>
        {uri}
      </code>
    ),
  },
  { title: 'Rows', cell: ({ rows }) => formatCount(rows) },
  { title: 'Size', cell: ({ bytes }) => formatBytes(bytes) },
  { title: 'Reused', cell: ({ reusedPieces, reusedFiles }) => amountOf(reusedPieces, reusedFiles) },
  { title: 'Computed', cell: ({ computedPieces, readFiles }) => amountOf(computedPieces, readFiles) },
  { title: 'What had changed', text: true, cell: ({ reason }) => reason ?? '' },
];

export function Storage({ data: { storage, checkpoints } }: { data: ReportData }) {
  const note = storage.some(({ released }) => released) && 'A released RDD shows the most that it held';
  return (
    <Section id="storage" title="Storage" note={note}>
      <div class="card">
        {storage.length > 0 && <Table columns={PERSISTED} rows={storage} />}
        {checkpoints.length > 0 && <Table columns={CHECKPOINTS} rows={checkpoints} />}
        {storage.length + checkpoints.length === 0 && <p class="empty">Nothing was cached or checkpointed.</p>}
      </div>
    </Section>
  );
}
