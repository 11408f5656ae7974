import type { ClassResolver } from '../../protocol/class-resolver.js';
import { type Batch, unpackColumn } from './batch.js';
import { generated, Source } from './generate.js';
import { type Member, writeRecord } from './record-source.js';
import { isOptional, MAX_VARIANTS, type Shape, VARIANT_BITS } from './shape.js';

/** Names the next thing that the generated code needs, in the order of a walk over the shape. */
export interface ColumnAccess {
  /** The expression for the value, the list's offset or the union's slot, at an index. */
  leaf(shape: Shape): (index: string) => string;
  /** An instance's prototype, and then each of an object's keys. */
  key(): string;
  /** An array of this length to fill for every row, if no row's vectors are kept. */
  spare?(length: number): string;
}

/** Writes the statements that build one row, and gives the variable that holds it. */
export function writeRow(source: Source, shape: Shape, index: string, access: ColumnAccess): string {
  switch (shape.kind) {
    case 'none':
    case 'absent':
    case 'undefined':
      return 'undefined';
    case 'null':
      return 'null';
    case 'union':
      return writeUnion(source, shape, index, access).value;
    case 'tuple':
      return source.value('tuple', `[${shape.items.map((item) => writeRow(source, item, index, access)).join(', ')}]`);
    case 'object':
      return writeObject(source, shape, index, access);
    case 'date':
      return source.value('date', `new Date(${access.leaf(shape)(index)})`);
    case 'vector': {
      const [at, first] = [access.leaf(shape), source.value('first', `${index} * ${shape.width}`)];
      const members = Array.from({ length: shape.width ?? 0 }, (_, i) => at(`${first} + ${i}`));
      const spare = access.spare?.(members.length);
      if (spare) source.line(...members.map((member, i) => `${spare}[${i}] = ${member};`));
      return spare ?? source.value('vector', `[${members.join(', ')}]`);
    }
    case 'list': {
      const offset = access.leaf(shape);
      const start = source.value('start', offset(index));
      const length = source.value('length', `${offset(`${index} + 1`)} - ${start}`);
      const list = source.value('list', `new Array(${length})`);
      const position = source.name('position');
      source.line(`for (let ${position} = 0; ${position} < ${length}; ${position}++) {`);
      const element = writeRow(source, shape.items[0], source.value('at', `${start} + ${position}`), access);
      source.line(`${list}[${position}] = ${element};`, '}');
      return list;
    }
    default:
      return source.value(shape.kind, `${access.leaf(shape)(index)}${shape.kind === 'boolean' ? ' === 1' : ''}`);
  }
}

function writeUnion(source: Source, shape: Shape, index: string, access: ColumnAccess) {
  const slot = source.value('slot', access.leaf(shape)(index));
  const variant = source.value('variant', `${slot} & ${MAX_VARIANTS - 1}`);
  const position = source.value('at', `${slot} >>> ${VARIANT_BITS}`);
  const value = source.name('either');
  source.line(`let ${value};`);
  for (const [i, item] of shape.items.entries()) {
    const test = i === shape.items.length - 1 ? '' : `if (${variant} === ${i}) `;
    source.line(`${i === 0 ? '' : '} else '}${test}{`);
    source.line(`${value} = ${writeRow(source, item, position, access)};`);
  }
  source.line('}');
  return { value, variant };
}

/** `guard` is the `if` before its assignment, or nothing. */
type Guarded = Member & { readonly guard: string };

/** The members from the first optional one on are assigned afterwards, which keeps their order. */
function writeObject(source: Source, shape: Shape, index: string, access: ColumnAccess): string {
  const prototype = shape.classId === undefined ? undefined : access.key();
  const first: Guarded[] = [];
  const later: Guarded[] = [];
  for (const [at, item] of shape.items.entries()) {
    const named = { name: shape.keys[at], key: access.key() };
    if (isOptional(item)) {
      const { value, variant } = writeUnion(source, item, index, access);
      later.push({ ...named, value, guard: `if (${variant} !== 0) ` });
    } else
      (later.length > 0 ? later : first).push({ ...named, value: writeRow(source, item, index, access), guard: '' });
  }
  const literal = [`__proto__: ${prototype}`, ...first.map(({ key, value }) => `[${key}]: ${value}`)];
  const object = prototype ? source.value('instance', `{ ${literal.join(', ')} }`) : writeRecord(source, first);
  source.line(...later.map(({ guard, key, value }) => `${guard}${object}[${key}] = ${value};`));
  return object;
}

/** What code written with `batchAccess` reads as `columns`: leaves, unpacked values and objects' keys. */
export function openBatch(batch: Batch, classes: ClassResolver): unknown[] {
  const opened: unknown[] = [];
  let next = 0;
  const open = (shape: Shape): void => {
    if (shape.kind === 'any') opened.push(unpackColumn(batch.leaves[next++] as Uint8Array, classes));
    else for (let leaf = 0; leaf < shape.ownLeaves; leaf++) opened.push(batch.leaves[next++]);
    if (shape.classId !== undefined) opened.push(classes.prototypeOf(shape.classId));
    for (let i = 0; i < shape.items.length; i++) {
      if (shape.kind === 'object') opened.push(shape.keys[i]);
      open(shape.items[i]);
    }
  };
  open(batch.shape);
  return opened;
}

/** Reads an opened batch. Its columns are named once, in `prologue`. */
export function batchAccess(prologue: Source, reusesVectors = false): ColumnAccess {
  let next = 0;
  const column = (word: string): string => prologue.value(word, `columns[${next++}]`);
  return {
    key: () => column('field'),
    spare: reusesVectors ? (length) => prologue.value('vector', `[${new Array(length).fill(0.5)}]`) : undefined,
    leaf(shape) {
      const data = column(shape.kind === 'string' || shape.kind === 'list' ? 'offsets' : `${shape.kind}Column`);
      if (shape.kind !== 'string') return (index) => `${data}[${index}]`;
      const text = column('text');
      return (index) =>
        `typeof ${text} === 'string' ? ${text}.substring(${data}[${index}], ${data}[${index} + 1]) : ${text}[${data}[${index}]]`;
    },
  };
}

/** Appends the batch's rows, each built afresh. */
export function appendRows(batch: Batch, classes: ClassResolver, rows: unknown[]): unknown[] {
  const read = generated<(columns: unknown[], count: number, rows: unknown[]) => void>(`rows ${batch.shape.id}`, () => {
    const prologue = new Source();
    const body = new Source(prologue);
    const row = writeRow(body, batch.shape, 'i', batchAccess(prologue));
    return `function appendRows(columns, count, rows) {
      ${prologue}
      for (let i = 0; i < count; i++) {
        ${body}
        rows.push(${row});
      }
    }`;
  });
  read(openBatch(batch, classes), batch.length, rows);
  return rows;
}

export interface PairReader {
  keyAt(row: number): unknown;
  valueAt(row: number): unknown;
}

/** Reads a batch of pairs in any order. Take each key and value once: those of a general column are not built afresh. */
export function pairReader(batch: Batch, classes: ClassResolver): PairReader {
  const { shape } = batch;
  if (shape.kind !== 'tuple') {
    const pairs = appendRows(batch, classes, []) as [unknown, unknown][];
    return { keyAt: (row) => pairs[row][0], valueAt: (row) => pairs[row][1] };
  }
  const make = generated<(columns: unknown[]) => PairReader>(`pairs ${shape.id}`, () => {
    const prologue = new Source();
    const access = batchAccess(prologue);
    const [key, value] = shape.items.map((item) => {
      const body = new Source(prologue);
      const result = writeRow(body, item, 'row', access);
      return `(row) => {\n${body}\nreturn ${result};\n}`;
    });
    return `(columns) => {\n${prologue}\nreturn {\nkeyAt: ${key},\nvalueAt: ${value},\n};\n}`;
  });
  return make(openBatch(batch, classes));
}
