import type { Fragment } from './pipeline/fragment.js';
import type { NodeOf, TaskScope } from './task-scope.js';

/** Errors that were thrown on a row of a file, with where that row came in its split. */
export type Culprits = Map<unknown, { readonly source: NodeOf<'files'>; readonly index: number }>;

/** Follows which row of a split is being worked on, so that an error can name it. */
export class RowTrail {
  index = -1;

  constructor(
    readonly source: NodeOf<'files'>,
    readonly culprits: Culprits,
  ) {}

  /** The first to blame an error is nearest to where it was thrown. */
  blame(error: unknown, index = this.index): void {
    if (index >= 0 && !this.culprits.has(error)) this.culprits.set(error, { source: this.source, index });
  }

  /** A step that moves the trail on with each row. */
  counter(): Fragment {
    return { id: 'trail', constants: { trail: this }, write: (loop, { trail }) => loop.line(`${trail}.index++;`) };
  }

  *blaming(rows: Iterable<unknown>): Generator<unknown> {
    try {
      yield* rows;
    } catch (error) {
      this.blame(error);
      throw error;
    }
  }
}

/** Nothing if the error was not thrown on a file's row, or if the file cannot be read again. */
export async function placeOfCulprit(error: unknown, { culprits, formats }: TaskScope): Promise<string | undefined> {
  const culprit = culprits.get(error);
  if (!culprit) return undefined;
  const { placeOfRow } = await import('../formats/place-of-row.js');
  return placeOfRow(culprit.source.split, culprit.source.scan, culprit.index, formats).catch(() => undefined);
}

/** Rows, and if each comes from one row of a file, which that is for the latest. An iterable alone could have a `then`. */
export interface Traced<Given> {
  readonly rows: Given;
  readonly trail?: RowTrail;
}
