import { useLayoutEffect, useRef } from 'preact/hooks';
import { formatDuration, plural } from '../driver/insight/format.js';
import type { JobData, ReportData } from '../driver/insight/report/report-data.js';
import { Lineage } from './lineage.js';
import { Section } from './parts.js';
import { Stages } from './stages.js';

interface Props {
  readonly data: ReportData;
  readonly job: JobData | undefined;
  readonly onSelect: (job: JobData) => void;
}

function JobPicker({ data, job, onSelect }: Props) {
  const list = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const chosen = list.current?.querySelector<HTMLElement>('[aria-pressed=true]');
    if (chosen) list.current?.scrollTo(chosen.offsetLeft - list.current.clientWidth / 2, 0);
  }, []);
  return (
    <div class="picker" ref={list}>
      {data.jobs.map((each) => (
        <button
          type="button"
          class={each.error ? 'failed' : undefined}
          aria-pressed={each === job}
          title={each.location}
          onClick={() => onSelect(each)}
        >
          <span class="faint">{each.jobId}</span> {each.action}{' '}
          <span class="faint">
            {each.endTime === undefined ? 'unfinished' : formatDuration(each.endTime - each.time)}
          </span>
        </button>
      ))}
    </div>
  );
}

export function Jobs({ data, job, onSelect }: Props) {
  const note =
    data.jobs.length < data.metrics.jobs && `The last ${data.jobs.length} of ${plural(data.metrics.jobs, 'job')}`;
  return (
    <Section id="jobs" title="Jobs" note={note}>
      {job ? (
        <div class="card">
          <JobPicker data={data} job={job} onSelect={onSelect} />
          <Lineage key={job.jobId} data={data} job={job} />
          <Stages data={data} stages={data.stages.filter((stage) => stage.jobId === job.jobId)} />
        </div>
      ) : (
        <p class="card empty">No job has run. Transformations are lazy: an action such as count() starts one.</p>
      )}
    </Section>
  );
}
