import type { ClassResolver } from '../../protocol/class-resolver.js';
import { type Column, MISSING } from './column.js';
import { generated, Source } from './generate.js';
import { writeRow } from './row-source.js';
import { ANY, isOptional, type Shape, VARIANT_BITS } from './shape.js';

/** What generated code needs of the buffer that it fills. */
export interface ColumnOwner {
  length: number;
  bytes: number;
  readonly classes: ClassResolver;
  /** Takes a row that does not fit the shape. */
  misfit(row: unknown): void;
  freeze(value: unknown): unknown;
  thaw(portable: unknown): unknown;
}

export interface ColumnCode {
  append(row: unknown): void;
  get(index: number): unknown;
}

const STRING_OVERHEAD = 40;

/** The functions that put rows of one shape in its columns, and build them again. */
export function columnCode(root: Column, owner: ColumnOwner): ColumnCode {
  const columns = root.flatten();
  const make = generated<(owner: ColumnOwner, columns: Column[], missing: symbol) => ColumnCode>(
    `columns ${root.shape.id}`,
    () => {
      const names = columns.flatMap(({ shape }, i) => [
        `const column${i} = columns[${i}];`,
        ...shape.keys.map((_, k) => `const field${i}_${k} = column${i}.shape.keys[${k}];`),
        shape.kind === 'object' ? `const fields${i} = column${i}.shape.keys;` : '',
        shape.classId === undefined ? '' : `const prototype${i} = owner.classes.prototypeOf(column${i}.shape.classId);`,
      ]);
      return `(owner, columns, missing) => {
      ${names.join('\n')}
      return {
        ${appendSource(root.shape)},
        ${getSource(columns)},
      };
    }`;
    },
  );
  return make(owner, columns, MISSING);
}

/** The test that a value belongs to the family of a shape, which is the column numbered `id`. */
function familyTest({ kind, classId }: Shape, id: number, value: string): string {
  const hasPrototype = (prototype: string): string =>
    `typeof ${value} === 'object' && ${value} !== null && Object.getPrototypeOf(${value}) === ${prototype}`;
  switch (kind) {
    case 'any':
      return 'true';
    case 'absent':
      return `${value} === missing`;
    case 'null':
    case 'undefined':
      return `${value} === ${kind}`;
    case 'int':
    case 'float':
      return `typeof ${value} === 'number'`;
    case 'boolean':
    case 'string':
      return `typeof ${value} === '${kind}'`;
    case 'bigint':
      return `typeof ${value} === 'bigint' && BigInt.asIntN(64, ${value}) === ${value}`;
    case 'date':
      return hasPrototype('Date.prototype');
    case 'object':
      return hasPrototype(classId === undefined ? 'Object.prototype' : `prototype${id}`);
    case 'tuple':
    case 'list':
      // A regular expression's match is the one common array with named properties.
      return `Array.isArray(${value}) && ${value}.constructor === Array && ${value}.index === undefined`;
    default:
      return 'false';
  }
}

/** The length moves last, so a row that turns out not to fit is not among those that are copied to a wider shape. */
function appendSource(root: Shape): string {
  const source = new Source();
  const require = (condition: string): void => source.line(`if (!(${condition})) return owner.misfit(row);`);
  let next = 0;

  function write(shape: Shape, value: string, index: string): void {
    if (shape.kind === 'union') {
      writeUnion(shape, value, index);
      return;
    }
    if (shape !== ANY) require(familyTest(shape, next, value));
    const matches = shape.kind === 'object' && shape.items.some(isOptional);
    if (matches) require(`column${next}.match(${value})`);
    writeKnown(shape, value, index, matches);
  }

  function writeUnion({ items }: Shape, value: string, index: string): void {
    const id = next++;
    for (const [variant, item] of items.entries()) {
      const column = `column${next}`;
      const matches = item.kind === 'object' && (items.includes(ANY) || item.items.some(isOptional));
      const test = familyTest(item, next, value) + (matches ? ` && ${column}.match(${value})` : '');
      source.line(`${variant === 0 ? '' : '} else '}if (${test}) {`);
      const at = item.leaves === 0 ? '0' : source.value('at', `${column}.count++`);
      if (item.leaves > 0) source.line(`if (${at} === ${column}.capacity) ${column}.reserve(${at} + 1);`);
      source.line(`column${id}.data[${index}] = (${at} << ${VARIANT_BITS}) | ${variant};`);
      writeKnown(item, value, at, matches);
    }
    source.line('} else return owner.misfit(row);', 'bytes += 4;');
  }

  function element(item: Shape, array: string, position: string): string {
    const member = source.value('element', `${array}[${position}]`);
    if (item === ANY || item.kind === 'union') require(`${member} !== undefined || ${position} in ${array}`);
    return member;
  }

  /** For a value of the shape's family. An object's members are read from its column if it was `matched`. */
  function writeKnown(shape: Shape, value: string, index: string, matched: boolean): void {
    const id = next++;
    const store = (expression: string, bytes: string): void =>
      source.line(`column${id}.data[${index}] = ${expression};`, `bytes += ${bytes};`);
    switch (shape.kind) {
      case 'int':
        require(`(${value} | 0) === ${value} && (${value} !== 0 || 1 / ${value} > 0)`);
        store(value, '4');
        break;
      case 'float':
      case 'bigint':
        store(value, '8');
        break;
      case 'date':
        store(`${value}.getTime()`, '8');
        break;
      case 'boolean':
        store(`${value} ? 1 : 0`, '4');
        break;
      case 'string':
        store(value, `${STRING_OVERHEAD} + ${value}.length`);
        break;
      case 'any':
        store(`owner.freeze(${value})`, '0');
        break;
      case 'tuple':
        require(`${value}.length === ${shape.items.length}`);
        for (const [i, item] of shape.items.entries()) write(item, element(item, value, `${i}`), index);
        break;
      case 'object':
        if (!matched) {
          const seen = source.name('seen');
          source.line(`let ${seen} = 0;`, `for (const key in ${value}) {`);
          require(`key === fields${id}[${seen}++]`);
          source.line('}');
          require(`${seen} === ${shape.keys.length}`);
        }
        for (const [i, item] of shape.items.entries()) {
          write(item, source.value('member', matched ? `column${id}.data[${i}]` : `${value}[field${id}_${i}]`), index);
        }
        break;
      case 'list': {
        const start = source.value('start', `column${id}.data[${index}]`);
        const length = source.value('length', `${value}.length`);
        const position = source.name('position');
        source.line(`column${id + 1}.reserve(${start} + ${length});`);
        source.line(`column${id}.data[${index} + 1] = ${start} + ${length};`, 'bytes += 4;');
        source.line(`for (let ${position} = 0; ${position} < ${length}; ${position}++) {`);
        write(shape.items[0], element(shape.items[0], value, position), source.value('at', `${start} + ${position}`));
        source.line('}');
      }
    }
  }

  write(root, 'row', 'index');
  return `append(row) {
    const index = owner.length;
    let bytes = 0;
    if (index === column0.capacity) column0.reserve(index + 1);
    ${source}
    owner.length = index + 1;
    owner.bytes += bytes;
  }`;
}

function getSource(columns: readonly Column[]): string {
  const source = new Source();
  const leaves = columns.flatMap(({ shape }, i) => (shape.ownLeaves === 0 ? [] : [i]));
  const keys = keyNames(columns[0], columns);
  const row = writeRow(source, columns[0].shape, 'index', {
    key: () => keys.shift() as string,
    leaf(shape) {
      const data = `column${leaves.shift()}.data`;
      return (index) => (shape.kind === 'any' ? `owner.thaw(${data}[${index}])` : `${data}[${index}]`);
    },
  });
  return `get(index) {\n${source}\nreturn ${row};\n}`;
}

/** In the order in which `writeRow` asks for them. */
function keyNames(column: Column, columns: readonly Column[]): string[] {
  const members = column.children.flatMap((child, i) => [
    ...(column.shape.kind === 'object' ? [`field${columns.indexOf(column)}_${i}`] : []),
    ...keyNames(child, columns),
  ]);
  return column.shape.classId === undefined ? members : [`prototype${columns.indexOf(column)}`, ...members];
}
