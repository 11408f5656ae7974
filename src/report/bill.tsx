import { formatCount, formatUsd } from '../driver/insight/format.js';
import type { BillLine } from '../driver/insight/metrics.js';
import type { ReportData } from '../driver/insight/report/report-data.js';
import { type Column, Location, Meter, orDash, Section, Swatch, stageColour, Table } from './parts.js';

const price = (usd: number) =>
  `$${usd.toLocaleString('en-US', { minimumFractionDigits: 2, maximumFractionDigits: 12 })}`;

export function Bill({ data }: { data: ReportData }) {
  const { bill, costUsd, requests } = data.metrics;
  const { prices } = bill;
  const stages = new Map(data.stages.map((stage) => [stage.stageId, stage]));
  const lines = bill.lines.toSorted((a, b) => b.costUsd - a.costUsd);
  const total: BillLine = { label: 'Total', gbSeconds: bill.gbSeconds, requests, costUsd };
  const columns: Column<BillLine>[] = [
    {
      title: 'Stage, dearest first',
      text: true,
      cell: ({ label, stageId }) => {
        const stage = stageId !== undefined && stages.get(stageId);
        if (!stage) return label;
        return (
          <>
            <Swatch colour={stageColour(stageId)} />
            <span class="faint">{stageId}</span> {stage.operator} <Location at={stage.location} />
          </>
        );
      },
    },
    {
      title: 'Cost',
      cell: (line) => (
        <>
          {formatUsd(line.costUsd, costUsd / 100)}
          <Meter share={line.costUsd / costUsd} />
        </>
      ),
    },
    { title: 'Invocations', cell: (line) => orDash(line.requests.invoke) },
    {
      title: 'GB-seconds',
      cell: ({ gbSeconds }) => orDash(gbSeconds, (n) => (n < 100 ? n.toFixed(3) : formatCount(n))),
    },
    ...(['get', 'put', 'list', 'delete'] as const).map((kind) => ({
      title: `S3 ${kind.toUpperCase()}`,
      cell: (line: BillLine) => orDash(line.requests[kind]),
    })),
  ];
  const note = bill.hypothetical ? 'An estimate for the same tasks on Lambda. Nothing was charged.' : 'An estimate';
  return (
    <Section id="bill" title="Bill" note={note}>
      <div class="card">
        <Table columns={columns} rows={lines} total={total} />
      </div>
      <p class="note">
        Functions of {formatCount(bill.memoryMb)} MB at {price(prices.gbSecond)} a GB-second and{' '}
        {price(prices.invoke * 1e6)} a million invocations. A thousand S3 requests: GET {price(prices.get * 1000)}, PUT{' '}
        {price(prices.put * 1000)}, LIST {price(prices.list * 1000)}, DELETE {price(prices.delete * 1000)}.{' '}
        {prices.tenantGb !== undefined && `Starting an on-demand slot: ${price(prices.tenantGb)} a GB. `}Storage, data
        transfer, logs, cold starts and the free tier are left out.
      </p>
    </Section>
  );
}
