import type { Advice } from '../driver/insight/advice.js';
import { formatCount, plural } from '../driver/insight/format.js';
import type { ReportData } from '../driver/insight/report/report-data.js';
import { Location, Section, useShortList } from './parts.js';

const HEADLINES: Record<Advice['kind'], string> = {
  recomputed: 'Cache this',
  'never-reused': 'No need to cache',
  'does-not-fit': 'Does not fit',
  'too-few-slots': 'Too few slots',
  'should-broadcast': 'Broadcast the small side',
  'narrow-the-path': 'Name fewer folders in the path',
};

interface Finding {
  readonly tone: 'bad' | 'warn' | 'hint';
  readonly headline: string;
  readonly location?: string;
  readonly text: string;
  /** Findings with the same key are shown as one, since a loop makes the same one many times. */
  readonly key: string;
}

function Findings({ findings }: { findings: readonly Finding[] }) {
  const groups = new Map<string, { finding: Finding; others: number }>();
  for (const finding of findings) {
    const group = groups.get(finding.key);
    if (group) group.others++;
    else groups.set(finding.key, { finding, others: 0 });
  }
  const [shown, more] = useShortList([...groups.values()], 4);
  return (
    <>
      <ul class="findings">
        {shown.map(({ finding, others }) => (
          <li class={finding.tone}>
            <div>
              <strong>{finding.headline}</strong> {finding.location && <Location at={finding.location} />}
              {others > 0 && <span class="note"> and {formatCount(others)} more like it</span>}
            </div>
            <p>{finding.text}</p>
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}

export function AdviceList({ advice }: { advice: readonly Advice[] }) {
  if (advice.length === 0) return null;
  const findings = advice.map(({ kind, operator, location, message }): Finding => {
    const key = `${kind} ${operator} ${location}`;
    return { tone: 'hint', headline: HEADLINES[kind], location, text: message.replace(` at ${location}`, ''), key };
  });
  return (
    <Section id="advice" title="Advice">
      <Findings findings={findings} />
    </Section>
  );
}

export function Problems({ data }: { data: ReportData }) {
  const { jobs, stages, failures, failureCount, warnings } = data;
  const findings: Finding[] = [];
  for (const { jobId, action, location, error } of jobs) {
    if (!error) continue;
    const headline = `Job ${jobId} (${action}) failed`;
    findings.push({ tone: 'bad', headline, location, text: error, key: `${location} ${error}` });
  }
  for (const { stageId, partition, attempt, message } of failures) {
    findings.push({
      tone: 'warn',
      headline: `Attempt ${attempt + 1} at partition ${partition} of stage ${stageId} failed`,
      location: stages.find((stage) => stage.stageId === stageId)?.location,
      text: message,
      key: message,
    });
  }
  for (const text of warnings) findings.push({ tone: 'warn', headline: 'Warning', text, key: text });
  if (findings.length === 0) return null;
  const note =
    failureCount > failures.length && `The last ${failures.length} of ${plural(failureCount, 'failed attempt')}`;
  return (
    <Section id="errors" title="Errors and warnings" note={note}>
      <Findings findings={findings} />
    </Section>
  );
}
