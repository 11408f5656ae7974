import { formatBytes, formatCount, formatDuration, formatUsd, plural } from '../driver/insight/format.js';
import type { ReportData } from '../driver/insight/report/report-data.js';

const BACKENDS: Record<string, string> = { local: 'Local backend', aws: 'AWS Lambda', localstack: 'LocalStack' };

function Figure({ label, value, detail }: { label: string; value: string; detail: string }) {
  return (
    <div>
      <dt>{label}</dt>
      <dd>{value}</dd>
      <dd class="note">{detail}</dd>
    </div>
  );
}

export function Overview({ data }: { data: ReportData }) {
  const { jobs, metrics, writtenAt } = data;
  const { hits, misses } = metrics.cache;
  const failed = jobs.filter((job) => job.error).length;
  const unfinished = jobs.filter((job) => job.endTime === undefined).length;
  const elapsed = jobs.length > 0 ? Math.max(...jobs.map((job) => job.endTime ?? writtenAt)) - jobs[0].time : 0;
  const taskMs = (metrics.bill.gbSeconds / (metrics.bill.memoryMb / 1024)) * 1000;
  const forgetful = jobs.length < metrics.jobs;
  return (
    <>
      <header class="masthead">
        <span class="logo" aria-hidden="true">
          λ
        </span>
        <div>
          <h1>{data.title}</h1>
          <p class="note">
            lambda-rdd · {BACKENDS[data.backend]} ·{' '}
            {new Date(writtenAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' })}
          </p>
        </div>
        {failed > 0 && <span class="pill bad">{plural(failed, 'job')} failed</span>}
        {unfinished > 0 && <span class="pill warn">{plural(unfinished, 'job')} unfinished</span>}
        {jobs.length > 0 && failed + unfinished === 0 && <span class="pill good">No job failed</span>}
      </header>
      <dl class="figures">
        <Figure
          label={forgetful ? `Time, last ${jobs.length} jobs` : 'Time'}
          value={formatDuration(elapsed)}
          detail={`${formatDuration(taskMs)} of tasks`}
        />
        <Figure label="Jobs" value={formatCount(metrics.jobs)} detail={plural(metrics.stages, 'stage')} />
        <Figure label="Tasks" value={formatCount(metrics.tasks)} detail={plural(metrics.retries, 'retry', 'retries')} />
        <Figure
          label="Cache hits"
          value={hits + misses > 0 ? `${Math.floor((100 * hits) / (hits + misses))}%` : '–'}
          detail={hits + misses > 0 ? `${formatCount(hits)} of ${plural(hits + misses, 'read')}` : 'nothing cached'}
        />
        <Figure
          label="Shuffled"
          value={formatBytes(metrics.shuffleBytes)}
          detail={`${metrics.spilledBytes > 0 ? formatBytes(metrics.spilledBytes) : 'nothing'} spilled`}
        />
        <Figure
          label="Cost"
          value={formatUsd(metrics.costUsd)}
          detail={metrics.bill.hypothetical ? 'estimate, if on Lambda' : 'estimate'}
        />
      </dl>
    </>
  );
}
