import type { ScanData } from '../driver/insight/scan-log.js';
import { type Column, Location, Section, Table } from './parts.js';

const COLUMNS: Column<ScanData>[] = [
  {
    title: 'From',
    text: true,
    cell: ({ rddId, from, name, location }) => (
      <>
        <span class="faint">{rddId}</span>{' '}
        <span class="name" title={name}>
          {from}
        </span>{' '}
        <Location at={location} />
      </>
    ),
  },
  { title: 'Fields', text: true, cell: ({ fields }) => <span class="wraps">{fields}</span> },
  { title: 'Skipped', text: true, cell: ({ skipped }) => <span class="wraps">{skipped ?? ''}</span> },
];

export function Scans({ scans }: { scans: readonly ScanData[] }) {
  if (scans.length === 0) return null;
  return (
    <Section id="reads" title="Fields and rows read">
      <div class="card">
        <Table columns={COLUMNS} rows={scans} />
      </div>
    </Section>
  );
}
