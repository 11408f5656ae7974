import { expect } from 'vitest';
import { beginSave } from '../../src/driver/files/save.js';
import { harness } from './harness.js';

// What saves to one folder may leave there, whatever happens to their drivers.

export const MODES = {
  create: {},
  overwrite: { overwrite: true },
  partitions: { overwrite: 'partitions' },
  append: { append: true },
};

export interface ModelSave {
  mode: keyof typeof MODES;
  /** The rows of each partition. A value starts with its day. */
  parts: { day: string; value: string; extra?: string }[][];
  began?: number;
  ended?: number;
  /** Absent if the driver died, or could not tell. */
  resolved?: boolean;
  error?: Error;
  /** It may then fail though it ended, if later saves have replaced all of its rows before it can look. */
  lostAnAnswer?: boolean;
}

/** Its last part is the same in every save, so that equal bytes, and so equal versions, come back under one name. */
export function modelSave(name: string, mode: ModelSave['mode'], days: string[]): ModelSave {
  const own = days.map((day, index) => ({ day, value: `${day}-${name}`, ...(index === 0 && { extra: 'x' }) }));
  return { mode, parts: [own, [{ day: days[0], value: `${days[0]}-same` }]] };
}

let moment = 0;

export async function runSave(save: ModelSave, format: 'text' | 'csv', path: string, store, driver?): Promise<void> {
  const { env, writePart } = harness({ store });
  save.began = moment++;
  try {
    const saving = await beginSave(format, path, { ...MODES[save.mode], partitionBy: 'day' }, env, driver);
    const written = [];
    try {
      for (const [index, rows] of save.parts.entries()) {
        const stored = format === 'csv' ? rows : rows.map(({ day, value }) => ({ day, value }));
        written.push(await writePart(saving.partSpec(index, '0'), stored));
      }
    } catch (error) {
      await saving.abort();
      throw error;
    }
    await saving.commit(written);
    save.resolved = true;
  } catch (error) {
    save.error = error;
    if (/failed while it put its parts in place/.test(error.message)) return;
    save.resolved = false;
  }
  save.ended = moment++;
}

export const spell = (values: string[]) => values.toSorted().join(' ');

export const valuesIn = (text: string) =>
  text
    .split('\n')
    .map((line) => line.split(',')[0])
    .filter((value) => value !== '' && value !== 'value');

function applied({ mode, parts }: ModelSave, before: string[]): string[] | undefined {
  const rows = parts.flat();
  if (mode === 'create' && before.length > 0) return undefined;
  const stays = (value: string) =>
    mode === 'append' || (mode === 'partitions' && !rows.some(({ day }) => day === value[0]));
  return [...before.filter(stays), ...rows.map(({ value }) => value)];
}

/**
 * Takes the saves one at a time, in every order that their times allow. `final` has the states that hold every save
 * that resolved and none that failed, and `whole` every state on the way, with any save.
 */
export function allowedStates(saves: ModelSave[]) {
  const [final, whole] = [new Set<string>(), new Set<string>()];
  function visit(state: string[], left: ModelSave[], failed: ModelSave[]) {
    whole.add(spell(state));
    const isGone = ({ parts }: ModelSave) => !parts[0].some(({ value }) => state.includes(value));
    if (failed.every((save) => save.lostAnAnswer && isGone(save)) && !left.some(({ resolved }) => resolved))
      final.add(spell(state));
    for (const next of left) {
      const after = applied(next, state);
      if (!after || left.some(({ resolved, ended }) => resolved && ended < next.began)) continue;
      const rest = left.filter((other) => other !== next);
      visit(after, rest, next.resolved === false ? [...failed, next] : failed);
    }
  }
  visit([], saves, []);
  return { final: [...final], whole: [...whole] };
}

/** A save may fail only with words that say what happened. */
export function expectClearErrors(saves: ModelSave[], label: string): void {
  for (const { error } of saves) {
    if (error)
      expect(error.message, label).toMatch(/holds data|took over|is gone|The store is down|first undoes this one/);
  }
}

/** A promise, and the function that resolves it. */
export function signal() {
  let resolve: () => void;
  const promise = new Promise<void>((given) => {
    resolve = given;
  });
  return { promise, resolve };
}
