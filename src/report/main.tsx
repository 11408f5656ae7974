import { render } from 'preact';
import { useState } from 'preact/hooks';
import type { JobData, ReportData } from '../driver/insight/report/report-data.js';
import { Bill } from './bill.js';
import { AdviceList, Problems } from './findings.js';
import { Jobs } from './jobs.js';
import { Overview } from './overview.js';
import { Scans } from './scans.js';
import { Storage } from './storage.js';
import { Timeline } from './timeline.js';

/** The job that the reader most likely came for: one that failed, or else the slowest. */
function firstToShow({ jobs, writtenAt }: ReportData): JobData | undefined {
  const duration = (job: JobData) => (job.endTime ?? writtenAt) - job.time;
  return jobs.findLast((job) => job.error) ?? jobs.toSorted((a, b) => duration(b) - duration(a))[0];
}

function Report({ data }: { data: ReportData }) {
  const [job, setJob] = useState(() => firstToShow(data));
  return (
    <main>
      <Overview data={data} />
      <Problems data={data} />
      <AdviceList advice={data.metrics.advice} />
      <Jobs data={data} job={job} onSelect={setJob} />
      <Timeline data={data} job={job} />
      <Scans scans={data.scans} />
      <Storage data={data} />
      <Bill data={data} />
    </main>
  );
}

const data: ReportData = JSON.parse(document.getElementById('data')?.textContent ?? '');
document.title = `${data.title} · lambda-rdd report`;
render(<Report data={data} />, document.getElementById('report') as HTMLElement);
