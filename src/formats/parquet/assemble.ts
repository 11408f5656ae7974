import type { SchemaTree } from 'hyparquet';
import { recordOfCells } from '../row-maker.js';
import type { Selection } from '../selection.js';
import { LeafCursor } from './leaf-cursor.js';
import { type ColumnContext, conversionOf } from './leaf-values.js';
import { Scratch } from './scratch.js';

/** Builds the next value of one field of the schema from the leaves below it. */
interface Assembler {
  readonly cursors: readonly LeafCursor[];
  readonly next: () => unknown;
}

export interface ColumnReader {
  readonly cursors: readonly LeafCursor[];
  /** Whether its numbers stand for Dates. */
  readonly holdsTimes?: boolean;
  /** Of a flat column whose values are those that the file stores. */
  readonly screened?: LeafCursor;
  /** The values of the rows that are kept, once its cursors have loaded all the `rows`. It may be longer. */
  values(rows: number, kept: Selection): ArrayLike<unknown>;
}

export function countLeaves({ children, element }: SchemaTree): number {
  return element.type && children.length === 0 ? 1 : children.reduce((sum, child) => sum + countLeaves(child), 0);
}

/** Puts a top-level column together by its definition and repetition levels, as in the Dremel paper. */
export function columnReader(
  column: SchemaTree,
  firstLeaf: number,
  context: ColumnContext,
  asTimes: boolean,
): ColumnReader {
  const isNested = column.children.length > 0 || column.element.repetition_type === 'REPEATED';
  let index = firstLeaf;

  /** `content` builds what the field holds when it is there. */
  function field(node: SchemaTree, outerDefinition: number, outerRepetition: number, content = contentOf): Assembler {
    const repetition = node.element.repetition_type ?? 'REQUIRED';
    const defined = outerDefinition + (repetition === 'REQUIRED' ? 0 : 1);
    const repeated = outerRepetition + (repetition === 'REPEATED' ? 1 : 0);
    const { cursors, next } = content(node, defined, repeated);
    const [first] = cursors;
    if (repetition === 'REQUIRED' || !first) return { cursors, next };
    const isAbsent = () => {
      if (first.definitions[first.position] >= defined) return false;
      for (const cursor of cursors) cursor.position++;
      return true;
    };
    if (repetition === 'OPTIONAL') return { cursors, next: () => (isAbsent() ? null : next()) };
    const nextList = () => {
      if (isAbsent()) return [];
      const items = [next()];
      while (first.position < first.length && first.repetitions[first.position] === repeated) items.push(next());
      return items;
    };
    return { cursors, next: nextList };
  }

  function contentOf(node: SchemaTree, defined: number, repeated: number): Assembler {
    const { element, children } = node;
    if (children.length === 0 && element.type) {
      const conversion = conversionOf(element, node.path.join('.'), context, asTimes && !isNested);
      const levels = { maxDefinition: defined, maxRepetition: repeated };
      const cursor = new LeafCursor(
        { ...conversion, ...levels, element, library: context.library, scratch: new Scratch(), index: index++ },
        isNested,
      );
      return { cursors: [cursor], next: () => cursor.values[cursor.position++] };
    }
    const kind = groupKindOf(node);
    const [inner] = children;
    if (kind === 'list' || kind === 'bare list') {
      const unwrap: typeof contentOf = (wrapper, ...levels) => field(wrapper.children[0], ...levels);
      return field(inner, defined, repeated, kind === 'list' ? unwrap : contentOf);
    }
    if (kind === 'map') {
      const { cursors, next } = field(inner, defined, repeated, cellsOf);
      return { cursors, next: () => new Map((next() as unknown[][]).map(([key, value = null]) => [key, value])) };
    }
    const { cursors, next } = cellsOf(node, defined, repeated);
    const make = recordOfCells(children.map((child) => child.element.name));
    return { cursors, next: () => make(next() as unknown[]) };
  }

  function cellsOf({ children }: SchemaTree, defined: number, repeated: number): Assembler {
    const fields = children.map((child) => field(child, defined, repeated));
    return { cursors: fields.flatMap(({ cursors }) => cursors), next: () => fields.map(({ next }) => next()) };
  }

  const { cursors, next } = field(column, 0, 0);
  const [only] = cursors;
  if (!isNested && cursors.length === 1)
    return { cursors, holdsTimes: only.leaf.givesTimes, screened: only, values: (_, kept) => only.valuesOf(kept) };
  return {
    cursors,
    values(rows, kept) {
      const values = Array.from({ length: rows }, next);
      if (cursors.some(({ position, length }) => position !== length))
        throw new Error('the parts of a column disagree');
      return kept.length === rows ? values : Array.from(kept, (row) => values[row]);
    },
  };
}

export function groupKindOf({ element, children }: SchemaTree): 'list' | 'bare list' | 'map' | 'struct' {
  const kind = element.logical_type?.type ?? element.converted_type;
  const [inner] = children;
  if (children.length !== 1 || inner.element.repetition_type !== 'REPEATED') return 'struct';
  if (kind === 'LIST') return wrapsElement(inner, element.name) ? 'list' : 'bare list';
  return kind?.startsWith('MAP') && inner.children.length > 0 ? 'map' : 'struct';
}

/** Older writers repeat the element itself, with no group around it. */
function wrapsElement({ element, children }: SchemaTree, listName: string): boolean {
  if (children.length !== 1 || children[0].element.repetition_type === 'REPEATED') return false;
  return element.name !== 'array' && element.name !== `${listName}_tuple`;
}
