import { type ColumnLayout, ColumnRows } from '../../formats/column-rows.js';
import type { Selection } from '../../formats/selection.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import { fieldsOf, type Need, partOf, takesMilliseconds, WHOLE } from '../../protocol/need.js';
import type { Batch } from '../../storage/codec/batch.js';
import { hasGeneralColumn, narrowBatch } from '../../storage/codec/narrow-batch.js';
import { writeRecord } from '../../storage/codec/record-source.js';
import { batchAccess, openBatch, writeRow } from '../../storage/codec/row-source.js';
import { interned } from '../../storage/codec/shape.js';
import { lendsVectors } from '../cache/vectors.js';
import { BatchScreen } from './batch-screen.js';
import type { Fragment, LoopWriter } from './fragment.js';

/** How a loop builds rows from columns: once for each filter that peeks, and once for the steps after those. */
export interface Views {
  /** The same for views that the same code can read. */
  readonly kind: string;
  readonly count: number;
  /** The only rows that the loop need visit. */
  readonly selection?: Selection;
  /** What the loop gets as `columns`. */
  readonly columns: unknown[];
  /** Gives a function that writes the building of row `i` of a view. It must be called for each in turn. */
  writer(loop: LoopWriter): (view: number) => void;
}

/** Stands in for a Date of which only the time is taken. V8 need not allocate it, as it must a Date. */
class Instant {
  constructor(readonly time: number) {}

  getTime(): number {
    return this.time;
  }

  valueOf(): number {
    return this.time;
  }
}

interface Picked {
  readonly column: number;
  readonly name: string;
  readonly as: 'value' | 'date' | 'instant';
}

/** Makes the views that the first steps of one loop ask for. */
export class Viewer {
  /** The index of the step that takes the first view. Each further view is for the next. */
  readonly firstStep: number;
  readonly #ofAll: Need;
  readonly #needs: readonly Need[];
  readonly #lent: Need | undefined;
  readonly #screen: BatchScreen | undefined;
  readonly #classes: ClassResolver;
  #picked: { layout: ColumnLayout; kind: string; views: (readonly Picked[] | undefined)[] } | undefined;

  constructor(steps: readonly Fragment[], classes: ClassResolver) {
    this.#classes = classes;
    this.#ofAll = steps[0]?.narrows?.need ?? WHOLE;
    const condition = steps[0]?.narrows?.condition;
    this.#screen = condition && new BatchScreen(condition);
    this.#lent = steps[0]?.narrows?.lent;
    this.firstStep = steps[0]?.narrows ? 1 : 0;
    const needs = [this.#ofAll];
    for (const { peek } of steps.slice(this.firstStep)) {
      if (!peek) break;
      needs.splice(-1, 1, peek.looksAt, peek.passesOn);
    }
    this.#needs = needs;
  }

  of(chunk: Batch | ColumnRows): Views {
    return chunk instanceof ColumnRows ? this.#ofColumns(chunk) : this.#ofBatch(chunk);
  }

  #ofBatch(batch: Batch): Views {
    let views = this.#needs.map((need) => (need === WHOLE ? batch : narrowBatch(batch, need)));
    // Each view would unpack its general columns again.
    if (views.length > 1 && views.filter(({ shape }) => hasGeneralColumn(shape)).length > 1) {
      views = [narrowBatch(batch, this.#ofAll)];
    }
    const reusesVectors = this.#lent !== undefined && lendsVectors(views[0].shape, this.#lent);
    return {
      kind: `${views.map(({ shape }) => shape.id)} ${this.#screen !== undefined} ${reusesVectors}`,
      selection: this.#screen?.select(batch),
      count: views.length,
      columns: ([] as unknown[]).concat(...views.map((view) => openBatch(view, this.#classes))),
      writer(loop) {
        const access = batchAccess(loop.before, reusesVectors);
        return (view) => {
          const { shape } = views[view];
          if (shape.kind !== 'tuple' || shape.items.length !== 2) loop.setRow(writeRow(loop, shape, 'i', access));
          else loop.setPair(writeRow(loop, shape.items[0], 'i', access), writeRow(loop, shape.items[1], 'i', access));
        };
      },
    };
  }

  #ofColumns({ layout, columns }: ColumnRows): Views {
    if (this.#picked?.layout !== layout) {
      const views = this.#needs.map((need) => pick(layout, need));
      // Records of other names need a loop of their own, or V8 would see two shapes in one place.
      this.#picked = {
        layout,
        views,
        kind: JSON.stringify(views.map((view) => view?.map(({ name, as }) => [name, as]))),
      };
    }
    const { kind, views } = this.#picked;
    const opened: unknown[] = [Instant];
    for (const view of views) for (const { name, column } of view ?? []) opened.push(name, columns[column]);
    return {
      kind,
      count: views.length,
      columns: opened,
      writer(loop) {
        let next = 0;
        const take = (word: string): string => loop.before.value(word, `columns[${next++}]`);
        const types = { date: 'Date', instant: take('Instant') };
        return (view) => {
          const members = views[view]?.map(({ name, as }) => {
            const [key, value] = [take('field'), loop.value('cell', `${take('column')}[i]`)];
            const built =
              as === 'value' ? value : `typeof ${value} === 'number' ? new ${types[as]}(${value}) : ${value}`;
            return { name, key, value: built };
          });
          loop.setRow(members ? writeRecord(loop, members) : 'undefined');
        };
      },
    };
  }
}

/** Nothing if the records are not looked at. */
function pick({ names, holdsTimes }: ColumnLayout, need: Need): Picked[] | undefined {
  if (need.use === 'nothing') return undefined;
  const fields = fieldsOf(need);
  return names.flatMap((name, column): Picked[] => {
    if (fields?.every(([field]) => field !== name)) return [];
    const part = partOf(need, name);
    const as = !holdsTimes[column] || takesMilliseconds(part) ? 'value' : part.use === 'time' ? 'instant' : 'date';
    return [{ column, name: interned(name), as }];
  });
}
