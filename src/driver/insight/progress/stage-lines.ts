import { baseName, formatCount, formatDuration, plural, printable } from '../format.js';
import type { StageRecord } from '../history.js';

const COLOURS = { done: 32, running: 36, failed: 31, warning: 33, faint: 2 };
export type Colour = (name: keyof typeof COLOURS, text: string) => string;
export const inColour: Colour = (name, text) => (text ? `\x1b[${COLOURS[name]}m${text}\x1b[0m` : '');
export const plain: Colour = (_name, text) => text;

const BEFORE_OPERATOR = {
  result: '',
  shuffle: '',
  merge: 'merge ',
  checkpoint: 'save ',
  transfer: 'copy ',
  plan: 'plan ',
};

function label({ start }: StageRecord): string {
  return printable(`${BEFORE_OPERATOR[start.kind]}${start.operator} ${baseName(start.location)}`);
}

/** A label that is cut keeps its line number, which tells stages apart better than the file's name does. */
function toWidth(name: string, width: number): string {
  if (name.length <= width) return name.padEnd(width);
  const end = `…${/:\d+$/.exec(name)?.[0] ?? ''}`;
  return name.slice(0, Math.max(0, width - end.length)) + end;
}

/** Most telling first, since a narrow terminal drops the last. */
function notes({ start, tally, endTime, failed, records }: StageRecord, now: number): [keyof typeof COLOURS, string][] {
  const elapsed = (endTime ?? now) - start.time;
  const left = (elapsed / tally.done) * (start.tasks - tally.done);
  const list: [keyof typeof COLOURS, string][] = [];
  if (failed) list.push(['failed', 'failed']);
  if (endTime !== undefined || !(tally.done > 0 && left > 0)) list.push(['faint', formatDuration(elapsed)]);
  else list.push(['running', `${left < 59_000 ? `${Math.ceil(left / 1000)} s` : formatDuration(left)} left`]);
  if (records)
    list.push([
      'faint',
      plural(
        [...records.values()].reduce((a, b) => a + b),
        'record',
      ),
    ]);
  if (tally.retries > 0) list.push(['warning', plural(tally.retries, 'retry', 'retries')]);
  if (tally.hits > 0) list.push(['done', plural(tally.hits, 'cache hit')]);
  return list;
}

const tasksDone = ({ start, tally }: StageRecord) => `${formatCount(tally.done)}/${formatCount(start.tasks)}`;

/** For a log: one line with no control codes. */
export function summaryLine(stage: StageRecord): string {
  const details = notes(stage, Date.now()).map(([, text]) => text);
  return `Stage ${stage.start.stageId} ${label(stage)}: ${[`${tasksDone(stage)} tasks`, ...details].join(', ')}`;
}

/** One bar a stage, in aligned columns that fit the terminal. */
export function barLines(stages: readonly StageRecord[], columns: number, now: number, colour: Colour): string[] {
  const labelWidth = Math.min(Math.floor(columns * 0.36), Math.max(...stages.map((stage) => label(stage).length)));
  const countWidth = Math.max(...stages.map(({ start }) => 2 * formatCount(start.tasks).length + 1));
  const barWidth = Math.max(4, Math.min(32, columns - labelWidth - countWidth - 38));
  return stages.map((stage) => {
    const state = stage.failed ? 'failed' : stage.endTime === undefined ? 'running' : 'done';
    const filled = Math.floor(barWidth * Math.min(1, stage.tally.done / Math.max(1, stage.start.tasks)));
    let line = [
      colour(state, { failed: '✗', running: '▸', done: '✓' }[state]),
      toWidth(label(stage), labelWidth),
      colour(state, '━'.repeat(filled)) + colour('faint', '┄'.repeat(barWidth - filled)),
      tasksDone(stage).padStart(countWidth),
    ].join(' ');
    let room = columns - labelWidth - barWidth - countWidth - 5;
    for (const [tone, text] of notes(stage, now)) {
      room -= text.length + 2;
      if (room >= 0) line += `  ${colour(tone, text)}`;
    }
    return line;
  });
}
