import { appendFileSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { CheckpointEvent, Context, RDD } from 'lambda-rdd';
import { onTestFinished } from 'vitest';
import { tally, tempDir } from './context.js';

/** What a context says of its checkpoints while a test runs. */
export function listenTo(sc: Context) {
  const heard = { warnings: [] as string[], events: [] as CheckpointEvent[] };
  onTestFinished(sc.on('warning', ({ message }) => heard.warnings.push(message)));
  onTestFinished(sc.on('checkpoint', (event) => heard.events.push(event)));
  return heard;
}

/** A fault that tasks can look for, and that is no part of any fingerprint. */
export function fault() {
  const file = join(tempDir(), 'fault');
  return { isOn: () => existsSync(file), on: () => writeFileSync(file, ''), off: () => rmSync(file, { force: true }) };
}

/** A folder with a file for each day. Each line is the day and a word. */
export function dailyLogs(days: number) {
  const folder = join(tempDir(), 'logs');
  const words = new Map<number, string[]>();
  const { file, take } = tally();
  const pathOf = (day: number) => join(folder, `day-${String(day).padStart(4, '0')}.log`);
  const logs = {
    folder,
    write(day: number, content = Array.from({ length: 6 }, (_, i) => `w${(day * 3 + i * i) % 11}`)) {
      words.set(day, content);
      writeFileSync(pathOf(day), content.map((word) => `${day} ${word}\n`).join(''));
    },
    remove(day: number) {
      words.delete(day);
      rmSync(pathOf(day));
    },
    /** `[word, day]` for each line, as a run from scratch sees them. */
    pairs: () =>
      [...words].sort(([a], [b]) => a - b).flatMap(([day, all]) => all.map((word): [string, number] => [word, day])),
    /** The same, from tasks that note each day they read. */
    read: (sc: Context, partitions?: number): RDD<[string, number]> =>
      sc.textFile(folder, partitions).map((line) => {
        const [day, word] = line.split(' ');
        appendFileSync(file, `${day}\n`);
        return [word, Number(day)];
      }),
    /** Since the last call. */
    daysRead: () => [...new Set(take().map(Number))].sort((a, b) => a - b),
  };
  mkdirSync(folder);
  for (let day = 0; day < days; day++) logs.write(day);
  return logs;
}
