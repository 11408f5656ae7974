import type { ClassResolver } from '../../protocol/class-resolver.js';
import type { Column } from './column.js';
import { generated, Source } from './generate.js';
import { writeRow } from './row-source.js';
import type { Shape } from './shape.js';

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
  const make = generated<(owner: ColumnOwner, columns: Column[]) => ColumnCode>(`columns ${root.shape.id}`, () => {
    const names = columns.flatMap(({ shape }, i) => [
      `const column${i} = columns[${i}];`,
      ...shape.keys.map((_, k) => `const field${i}_${k} = column${i}.shape.keys[${k}];`),
      shape.kind === 'object' ? `const fields${i} = column${i}.shape.keys;` : '',
      shape.classId === undefined ? '' : `const prototype${i} = owner.classes.prototypeOf(column${i}.shape.classId);`,
    ]);
    return `(owner, columns) => {
      ${names.join('\n')}
      return {
        ${appendSource(root.shape)},
        ${getSource(columns)},
      };
    }`;
  });
  return make(owner, columns);
}

/** Values are written by index and the length moves last, so a row that turns out not to fit leaves no trace. */
function appendSource(root: Shape): string {
  const source = new Source();
  const require = (condition: string): void => source.line(`if (!(${condition})) return owner.misfit(row);`);
  let next = 0;

  function write(shape: Shape, value: string, index: string): void {
    const id = next++;
    const store = (expression: string, bytes: string): void =>
      source.line(`column${id}.data[${index}] = ${expression};`, `bytes += ${bytes};`);
    const element = (item: Shape, array: string, position: string): string => {
      const member = source.value('element', `${array}[${position}]`);
      if (item.kind === 'any') require(`${member} !== undefined || ${position} in ${array}`);
      return member;
    };
    // A regular expression's match is the one common array with named properties.
    const isPlainArray = `Array.isArray(${value}) && ${value}.constructor === Array && ${value}.index === undefined`;
    const hasPrototype = (prototype: string): string =>
      `typeof ${value} === 'object' && ${value} !== null && Object.getPrototypeOf(${value}) === ${prototype}`;
    switch (shape.kind) {
      case 'none':
        require('false');
        break;
      case 'int':
        require(`typeof ${value} === 'number' && (${value} | 0) === ${value} && (${value} !== 0 || 1 / ${value} > 0)`);
        store(value, '4');
        break;
      case 'float':
        require(`typeof ${value} === 'number'`);
        store(value, '8');
        break;
      case 'date':
        require(hasPrototype('Date.prototype'));
        store(`${value}.getTime()`, '8');
        break;
      case 'boolean':
        require(`typeof ${value} === 'boolean'`);
        store(`${value} ? 1 : 0`, '4');
        break;
      case 'string':
        require(`typeof ${value} === 'string'`);
        store(value, `${STRING_OVERHEAD} + ${value}.length`);
        break;
      case 'any':
        store(`owner.freeze(${value})`, '0');
        break;
      case 'tuple':
        require(`${isPlainArray} && ${value}.length === ${shape.items.length}`);
        for (const [i, item] of shape.items.entries()) write(item, element(item, value, `${i}`), index);
        break;
      case 'object': {
        require(hasPrototype(shape.classId === undefined ? 'Object.prototype' : `prototype${id}`));
        const seen = source.name('seen');
        source.line(`let ${seen} = 0;`, `for (const key in ${value}) {`);
        require(`key === fields${id}[${seen}++]`);
        source.line('}');
        require(`${seen} === ${shape.keys.length}`);
        for (const [i, item] of shape.items.entries())
          write(item, source.value('member', `${value}[field${id}_${i}]`), index);
        break;
      }
      case 'list': {
        require(isPlainArray);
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
  const leaves = columns.flatMap(({ shape }, i) => (['tuple', 'object', 'none'].includes(shape.kind) ? [] : [i]));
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
