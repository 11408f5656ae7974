import { AsyncLocalStorage } from 'node:async_hooks';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { StorageError } from '../../src/errors.js';
import { createStore } from '../../src/storage/routing-store.js';
import { VirtualClock } from '../support/virtual-clock.js';
import {
  allowedStates,
  expectClearErrors,
  MODES,
  type ModelSave,
  modelSave,
  runSave,
  signal,
  spell,
  valuesIn,
} from './commit-model.js';
import { freshPath, harness } from './harness.js';
import { MemoryBucket, type Network } from './memory-bucket.js';

// Several drivers save to one folder on the virtual clock. Each request, or system call, of theirs is a step.

const networks = vi.hoisted(() => ({}) as { ofDriver?: AsyncLocalStorage<Network> });
networks.ofDriver = new AsyncLocalStorage();

vi.mock('node:fs/promises', async (original) => {
  const fs = await import('node:fs');
  const step =
    (name: string) =>
    (...args) => {
      const act = () => fs[`${name}Sync`](...args);
      return networks.ofDriver?.getStore()?.(name, act) ?? Promise.resolve().then(act);
    };
  const steps = ['mkdir', 'rename', 'rmdir', 'writeFile'].map((name) => [name, step(name)]);
  return { ...(await original<object>()), ...Object.fromEntries(steps) };
});

export const FAULTS = ['pause', 'kill', 'late request', 'error', 'lost answer'] as const;

export interface Scenario {
  seed: number;
  where: 'bucket' | 'disk';
  /** Of the first driver. The seed decides these for the others. */
  mode: ModelSave['mode'];
  fault: (typeof FAULTS)[number];
  /** Counts the steps that change something. */
  step: number;
}

function seeded(seed: number) {
  let state = Math.imul(seed + 1, 2654435761);
  const below = (limit: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  return { below, pick: <T>(items: readonly T[]) => items[below(items.length)] };
}

const isChange = (operation: string) => !/^(Head|Get|List|stat|get)/.test(operation);
const isData = (name: string) => name.startsWith('day=');

function bucketPlace(now: () => number) {
  const bucket = new MemoryBucket(now);
  const path = 's3://bucket/out';
  return {
    path,
    storeOver: (send: Network) => bucket.storeOver(send),
    names: () => [...bucket.objects.keys()].map((uri) => uri.slice(path.length + 1)),
    textOf: (name: string) => bucket.objects.get(`${path}/${name}`).bytes.toString(),
    isMarked: () => bucket.objects.has(`${path}/_SUCCESS`),
  };
}

function diskPlace() {
  const path = freshPath();
  return {
    path,
    storeOver(send: Network) {
      const store = createStore();
      for (const method of ['stat', 'get', 'put', 'deleteFolder']) {
        const real = store[method].bind(store);
        store[method] = (...args) => send(method, () => real(...args));
      }
      return store;
    },
    names: () =>
      (existsSync(path) ? readdirSync(path, { recursive: true, withFileTypes: true }) : [])
        .filter((entry) => entry.isFile())
        .map((entry) => join(entry.parentPath, entry.name).slice(path.length + 1)),
    textOf: (name: string) => readFileSync(join(path, name), 'utf8'),
    isMarked: () => existsSync(join(path, '_SUCCESS')),
  };
}

/** Gives whether the first driver reached its fault, and the saves. */
export async function simulate(scenario: Scenario) {
  const { below, pick } = seeded(scenario.seed);
  const label = JSON.stringify(scenario);
  const clock = new VirtualClock();
  const start = Date.now();
  const place = scenario.where === 'bucket' ? bucketPlace(() => start + clock.now()) : diskPlace();
  const format = pick(['text', 'csv'] as const);
  const state = () => spell(place.names().filter(isData).map(place.textOf).flatMap(valuesIn));
  /** What our readers gave, and what one that trusts `_SUCCESS` would have. */
  const seen = new Set<string>();
  const saves: ModelSave[] = [];
  let hosts = 0;

  function machine(fault?: Scenario['fault'], faultyStep = -1) {
    let [steps, frozenUntil] = [0, 0];
    const [skewMs, stallMs] = [pick([0, 40_000, -40_000, 600_000]), pick([8000, 32_000, 45_000, 100_000])];
    const struck = signal();
    const died = signal();
    const thaw = async () => {
      if (frozenUntil === Number.POSITIVE_INFINITY) await new Promise(() => {});
      if (frozenUntil > clock.now()) await clock.sleep(frozenUntil - clock.now());
    };
    const send: Network = async (operation, act) => {
      const now = isChange(operation) && steps++ === faultyStep ? fault : undefined;
      if (now) struck.resolve();
      if (now === 'pause') frozenUntil = clock.now() + stallMs;
      if (now === 'kill') frozenUntil = Number.POSITIVE_INFINITY;
      if (now === 'kill') died.resolve();
      await clock.sleep(now === 'late request' ? stallMs : 1 + below(20));
      await thaw();
      // A disk that reports a failure has done nothing.
      const isRefused = now === 'error' || (now === 'lost answer' && scenario.where === 'disk');
      const result = isRefused ? undefined : await act();
      if (isChange(operation) && place.isMarked()) seen.add(state());
      if (now === 'error' || now === 'lost answer') throw new StorageError('The store is down.');
      return result;
    };
    const driver = {
      host: `host-${hosts++}`,
      pid: 1,
      clock: {
        now: () => start + clock.now() + skewMs,
        after(delayMs: number, callback: () => void) {
          let isCancelled = false;
          const cancel = clock.after(delayMs, () => thaw().then(() => isCancelled || callback()));
          return () => {
            isCancelled = true;
            cancel();
          };
        },
      },
    };
    const store = place.storeOver(send);
    function run(save: ModelSave) {
      saves.push(Object.assign(save, { lostAnAnswer: fault === 'lost answer' }));
      const saving = networks.ofDriver.run(send, () => runSave(save, format, place.path, store, driver));
      return Promise.race([saving, died.promise]);
    }
    return { run, store, struck: struck.promise, reachedFault: () => steps > faultyStep };
  }

  async function read(): Promise<string | undefined> {
    try {
      const lines = await harness({ store: machine().store }).read('textFile', place.path);
      return spell(valuesIn(lines.join('\n')));
    } catch (error) {
      expect(error.message, label).toMatch(/is unfinished|No file matches|changed|does not exist|was deleted/);
    }
  }

  const days = () => pick([['a'], ['a', 'b'], ['b', 'c'], ['c', 'a']]);
  const first = machine(scenario.fault, scenario.step);
  async function race() {
    if (scenario.mode !== 'create' && below(4) > 0) await machine().run(modelSave('old', 'create', ['a', 'b', 'd']));
    const running = [first.run(modelSave('first', scenario.mode, days()))];
    await Promise.race([first.struck, running[0], clock.sleep(pick([200, 5000, 5000]))]);
    for (const name of ['second', 'third'].slice(0, 1 + below(2))) {
      const rival = below(2) === 0 ? machine() : machine(pick(FAULTS), below(40));
      const save = modelSave(name, pick(Object.keys(MODES) as ModelSave['mode'][]), days());
      running.push(clock.sleep(pick([0, 100, 20_000])).then(() => rival.run(save)));
    }
    for (const delayMs of [0, 30_000 + below(3000)]) {
      running.push(clock.sleep(delayMs).then(async () => void seen.add(await read())));
    }
    await Promise.all(running);
  }
  await clock.run(race());

  // This undoes whatever is unfinished, and then fails, unless there is nothing.
  await clock.run(machine().run(modelSave('probe', 'create', ['e'])));
  const { final, whole } = allowedStates(saves);
  expect(final, label).toContain(state());
  expect(await clock.run(read()), label).toBe(state());
  expect(place.isMarked(), label).toBe(true);
  expect([...whole, undefined], label).toEqual(expect.arrayContaining([...seen]));
  expectClearErrors(saves, label);

  await clock.run(machine().run(modelSave('last', 'overwrite', ['f'])));
  const left = place.names().map((name) => name.replace('.csv', ''));
  expect(left.sort(), label).toEqual(['_SUCCESS', 'day=f/part-00000', 'day=f/part-00001']);
  if (scenario.where === 'disk') rmSync(place.path, { recursive: true });
  return { reachedFault: first.reachedFault(), saves };
}

/** Strikes the first driver at each of its steps in turn. Gives how its saves ended. */
export async function atEveryStep(base: Omit<Scenario, 'step' | 'fault'>, fault: Scenario['fault']) {
  // The clock cannot wait for a module to load.
  for (const format of ['text', 'csv'] as const) {
    const path = freshPath();
    await runSave(modelSave('early', 'create', ['a', 'b']), format, path, createStore());
    await harness().read('textFile', path);
  }
  const outcomes = new Set<boolean | undefined>();
  // Scenarios differ in length, so one that ends before its fault is not yet the end.
  for (let step = 0, missed = 0; missed < 3; step++) {
    const { reachedFault, saves } = await simulate({ ...base, seed: base.seed * 1000 + step, step, fault });
    missed = reachedFault ? 0 : missed + 1;
    outcomes.add(saves.find(({ parts }) => parts[0][0].value.endsWith('first')).resolved);
  }
  return outcomes;
}
