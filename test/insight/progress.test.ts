import xterm from '@xterm/headless';
import { expect, test } from 'vitest';
import type { StageRecord } from '../../src/driver/insight/history.js';
import { barLines, plain } from '../../src/driver/insight/progress/stage-lines.js';
import { startDriver } from '../support/driver-script.js';

const ESCAPE = '\x1b';
const COLOUR = new RegExp(`${ESCAPE}\\[\\d+m`);
const PRINTED = ['from the driver', 'task 0 done', 'task 1 done', 'task 2 done', 'task 3 done'];

async function run(settings: object, env: NodeJS.ProcessEnv = {}) {
  const driver = startDriver('progress.mjs', settings, {
    env: { TERM: 'xterm', NO_COLOR: '', FORCE_COLOR: undefined, ...env },
  });
  let stdout = '';
  driver.child.stdout.setEncoding('utf8').on('data', (text) => {
    stdout += text;
  });
  const { code, stderr } = await driver.ended;
  expect(code, stderr).toBe(0);
  return { stdout, stderr };
}

async function screenAfter(output: string): Promise<string[]> {
  const terminal = new xterm.Terminal({ cols: 100, rows: 40, convertEol: true, allowProposedApi: true });
  await new Promise<void>((resolve) => terminal.write(output, resolve));
  const lines = Array.from({ length: 40 }, (_, row) => terminal.buffer.active.getLine(row)?.translateToString(true));
  return lines.join('\n').trimEnd().split('\n');
}

test.concurrent('bars are drawn on a terminal, and leave whole lines of output and nothing else', async () => {
  const { stdout } = await run({ terminal: true });
  expect(stdout).toMatch(/foreach progress\.mjs:\d+ .*[1-3]\/4 .*s left.*1 retry.*cache hit/);
  expect(stdout).toMatch(COLOUR);
  expect((await screenAfter(stdout)).sort()).toEqual(PRINTED);
});

test('a narrow bar fits, and keeps the line number', () => {
  const start = { kind: 'shuffle', operator: 'reduceByKey', location: '/app/word-count.ts:23', tasks: 12, time: 0 };
  const [line] = barLines([{ start, tally: { done: 6 } } as StageRecord], 43, 3000, plain);
  expect(line).toBe('▸ reduceByKey…:23 ━━┄┄  6/12  3 s left');
});

test.concurrent('NO_COLOR keeps the bars and drops the colours', async () => {
  const { stdout } = await run({ terminal: true }, { NO_COLOR: '1' });
  expect(stdout).toContain('━');
  expect(stdout).not.toMatch(COLOUR);
});

test.concurrent.each([{ terminal: false }, { terminal: true, progress: false }])(
  '%j draws nothing',
  async (settings) => {
    const { stdout, stderr } = await run(settings);
    expect(stdout.trimEnd().split('\n').sort()).toEqual(PRINTED);
    expect(stderr).toBe('');
  },
);

test.concurrent('progress that is asked for in a pipe is one plain line a stage', async () => {
  const { stderr } = await run({ progress: true });
  expect(stderr).toMatch(/^Stage \d+ count .*\nStage \d+ foreach .*4\/4 tasks, .* 1 retry, 4 cache hits\n$/);
  expect(stderr).not.toContain(ESCAPE);
});
