import { generated } from '../storage/codec/generate.js';
import { interned } from '../storage/codec/shape.js';
import { type Fields, setField } from '../values/records.js';

/** V8 keeps no fixed shape for objects much wider than this. */
const MAX_LITERAL_FIELDS = 1000;
const makers = new Map<string, unknown>();

/**
 * Makes records with these fields from one literal, several times quicker than a loop over the names. `access` gives
 * the code that reads a field's value from `source` and `at`. Names are passed in as values, never as code.
 */
function literalMaker<Maker>(names: readonly string[], access: (index: number) => string): Maker {
  const fields = () => names.map((_, index) => `[name${index}]: ${access(index)}`).join(', ');
  const keys = () => names.map((_, index) => `name${index}`).join(', ');
  const key = `record ${names.map((_, index) => access(index))} ${JSON.stringify(names)}`;
  let maker = makers.get(key);
  if (!maker) {
    if (makers.size >= 256) makers.clear();
    maker = generated<(...names: string[]) => unknown>(
      key,
      () => `(${keys()}) => (source, at) => ({ ${fields()} })`,
    )(...names.map(interned));
    makers.set(key, maker);
  }
  return maker as Maker;
}

/** Makes a record of a row's cells, or of the `wanted` ones only. */
export function recordOfCells(
  names: readonly string[],
  wanted?: readonly string[],
): (cells: readonly unknown[]) => Fields {
  const places = [...names.keys()].filter((index) => wanted?.includes(names[index]) ?? true);
  if (places.length <= MAX_LITERAL_FIELDS) {
    return literalMaker(
      places.map((place) => names[place]),
      (index) => `source[${places[index]}]`,
    );
  }
  return (cells) => {
    const record: Fields = {};
    for (const place of places) setField(record, names[place], cells[place]);
    return record;
  };
}

/** Makes a record of the value at one place in each column. */
export function recordOfColumns(names: readonly string[]): (columns: readonly unknown[][], at: number) => Fields {
  if (names.length <= MAX_LITERAL_FIELDS) return literalMaker(names, (index) => `source[${index}][at]`);
  const ofCells = recordOfCells(names);
  return (columns, at) => ofCells(columns.map((column) => column[at]));
}
