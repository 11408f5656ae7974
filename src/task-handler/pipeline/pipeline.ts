import { setImmediate } from 'node:timers/promises';
import type { ColumnRows } from '../../formats/column-rows.js';
import type { Selection } from '../../formats/selection.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import { generated } from '../../storage/codec/generate.js';
import { type Chunk, chunkKind, isInColumns, writeChunkLoop } from './chunk.js';
import {
  constantsOf,
  type Downstream,
  type Fragment,
  idOf,
  LoopWriter,
  notAPair,
  type Sink,
  STEPS_PER_LOOP,
  writeFragments,
} from './fragment.js';
import { Viewer, type Views } from './views.js';

type Loop = (
  chunk: Chunk | ColumnRows,
  columns: unknown[] | undefined,
  selection: Selection | undefined,
  constants: unknown[],
  onBadPair: typeof notAPair,
  blame: Blame | undefined,
) => unknown;

/** Hears on which row of its chunk a step threw. */
type Blame = (error: unknown, row: number) => void;

/** Reads ahead and uploads move on only when the event loop gets a turn, so a busy task gives it one this often. */
const MS_BETWEEN_TURNS = 10;
let lastTurn = 0;

/** Runs chunks through the steps and into the sink, as one generated loop. */
export class Pipeline {
  readonly #steps: readonly Fragment[];
  readonly #sink: Sink;
  readonly #stepsId: string;
  readonly #stepConstants: unknown[];
  #current: { kind: unknown; sinkId: string; loop: Loop } | undefined;
  readonly #viewer: Viewer;
  readonly #blame: Blame | undefined;

  constructor(downstream: Downstream, classes: ClassResolver, blame?: Blame) {
    this.#blame = blame;
    [this.#steps, this.#sink] = firstLoopOf(downstream);
    this.#viewer = new Viewer(this.#steps, classes);
    this.#stepsId = idOf(this.#steps);
    this.#stepConstants = constantsOf(this.#steps);
  }

  feed(chunk: Chunk | ColumnRows): void {
    const end = this.#sink.fragment();
    const views = isInColumns(chunk) ? this.#viewer.of(chunk) : undefined;
    const kind = views?.kind ?? chunkKind(chunk);
    if (this.#current?.kind !== kind || this.#current.sinkId !== end.id) {
      const blames = this.#blame !== undefined;
      const loop = generated<Loop>(`loop ${kind} ${blames}|${this.#stepsId}|${end.id}`, () =>
        loopSource(chunk, [...this.#steps, end], views, this.#viewer.firstStep, blames),
      );
      this.#current = { kind, sinkId: end.id, loop };
    }
    const constants = [...this.#stepConstants, ...Object.values(end.constants)];
    const result = this.#current.loop(chunk, views?.columns, views?.selection, constants, notAPair, this.#blame);
    end.finish?.(result);
  }

  drain(): Promise<void> | undefined {
    const writing = this.#sink.drain?.();
    const now = performance.now();
    if (now - lastTurn < MS_BETWEEN_TURNS) return writing;
    lastTurn = now;
    return writing ? writing.then(setImmediate) : setImmediate();
  }

  /** For a sink that never waits. */
  feedNow(chunks: Iterable<Chunk>): void {
    for (const chunk of chunks) this.feed(chunk);
  }

  async feedAll(chunks: Iterable<Chunk | ColumnRows>): Promise<void> {
    for (const chunk of chunks) {
      this.feed(chunk);
      const writing = this.drain();
      if (writing) await writing;
    }
  }
}

function loopSource(
  chunk: Chunk | ColumnRows,
  fragments: readonly Fragment[],
  views: Views | undefined,
  firstStep: number,
  blames: boolean,
): string {
  const loop = new LoopWriter();
  writeChunkLoop(loop, chunk, { isSelected: views?.selection !== undefined, dropsKeys: fragments[0].dropsKeys });
  if (blames) loop.line('suspect = i;');
  const writeView = views?.writer(loop);
  writeFragments(loop, fragments, (step) => {
    if (step >= firstStep && step < firstStep + (views?.count ?? 0)) writeView?.(step - firstStep);
    // A sink may be working on earlier rows.
    if (blames && step === fragments.length - 1) loop.line('suspect = -1;');
  });
  if (blames) loop.line('suspect = i;');
  const body = blames
    ? `let suspect = -1;\ntry {\n${loop.body()}} catch (error) {\nif (suspect >= 0) blame(error, suspect);\nthrow error;\n}`
    : loop.body();
  return `function stageLoop(chunk, columns, selection, constants, notAPair, blame) {\n${loop.before}\n${body}\nreturn ${loop.result};\n}`;
}

type OpenTail = (
  constants: unknown[],
  onBadPair: typeof notAPair,
) => [push: (row: unknown) => void, result: () => unknown];

/** The rest of a long chain, as a function of one row. It is opened anew for each chunk, since its sink's code may change. */
function continuation(allSteps: readonly Fragment[], last: Sink): Sink {
  const [steps, sink] = firstLoopOf({ steps: allSteps, sink: last });
  const [stepsId, stepConstants] = [idOf(steps), constantsOf(steps)];
  const fragment = (): Fragment => {
    const end = sink.fragment();
    const open = generated<OpenTail>(`tail ${stepsId}|${end.id}`, () => {
      const loop = new LoopWriter();
      loop.setRow('row');
      writeFragments(loop, [...steps, end]);
      return `(constants, notAPair) => {\n${loop.before}\nreturn [(row) => {\n${loop.body()}\n}, () => ${loop.result}];\n}`;
    });
    const [push, result] = open([...stepConstants, ...Object.values(end.constants)], notAPair);
    return {
      id: 'continue',
      constants: { restOfChain: push },
      write: (loop, { restOfChain }) => loop.line(`${restOfChain}(${loop.row()});`),
      finish: () => end.finish?.(result()),
    };
  };
  return { fragment, drain: () => last.drain?.() };
}

/** As many steps as one loop takes, and what stands for all after them. */
function firstLoopOf({ steps, sink }: Downstream): [readonly Fragment[], Sink] {
  if (steps.length <= STEPS_PER_LOOP) return [steps, sink];
  return [steps.slice(0, STEPS_PER_LOOP), continuation(steps.slice(STEPS_PER_LOOP), sink)];
}

type Pull = (
  chunks: Iterable<Iterable<unknown>>,
  constants: unknown[],
  onBadPair: typeof notAPair,
) => Iterable<unknown>;

/** The same steps as a generator, for a function that pulls its rows. */
export function puller(steps: readonly Fragment[]): (chunks: Iterable<Iterable<unknown>>) => Iterable<unknown> {
  const some = steps.slice(0, STEPS_PER_LOOP);
  const pull = generated<Pull>(`pull ${idOf(some)}`, () => {
    const loop = new LoopWriter();
    loop.open('for (const rows of chunks)');
    loop.open('for (const row of rows)');
    loop.setRow('row');
    writeFragments(loop, some);
    loop.line(`yield ${loop.row()};`);
    return `function* partitionRows(chunks, constants, notAPair) {\n${loop.before}\n${loop.body()}\n}`;
  });
  const constants = constantsOf(some);
  if (steps.length <= STEPS_PER_LOOP) return (chunks) => pull(chunks, constants, notAPair);
  const pullRest = puller(steps.slice(STEPS_PER_LOOP));
  return (chunks) => pullRest([pull(chunks, constants, notAPair)]);
}
