import { fieldsOf, keyOfNeed, type Need, partOf } from '../../protocol/need.js';
import { writeRecord } from '../../storage/codec/record-source.js';
import { interned } from '../../storage/codec/shape.js';
import type { Fragment, LoopWriter } from './fragment.js';

const MAX_TUPLE_LENGTH = 16;
const MAX_FIELDS = 200;

/**
 * Replaces each pair's value with a copy that has only what `need` asks. A value of an unforeseen kind stays whole,
 * and a field that is absent becomes undefined, which reading it cannot tell.
 */
export function projection(need: Need): Fragment {
  const ofValue = partOf(need, '1');
  return {
    id: `project ${keyOfNeed(ofValue)}`,
    constants: { fieldNames: namesIn(ofValue).map(interned) },
    write(loop, { fieldNames }) {
      const names = namesIn(ofValue);
      const keys = new Map(names.map((name, index) => [name, loop.before.value('field', `${fieldNames}[${index}]`)]));
      const [key, value] = loop.pair();
      loop.setPair(key, writeCopy(loop, value, ofValue, keys));
    },
  };
}

const namesIn = ({ fields }: Need): string[] => [
  ...new Set(fields.flatMap(([name, part]) => [name, ...namesIn(part)])),
];

function writeCopy(loop: LoopWriter, value: string, need: Need, keys: ReadonlyMap<string, string>): string {
  if (need.use === 'nothing') return '0';
  const fields = fieldsOf(need);
  if (!fields || fields.length > MAX_FIELDS) return value;
  const copyOf = (key: string, part: Need): string =>
    writeCopy(loop, loop.value('member', `${value}[${key}]`), part, keys);
  const copy = loop.name('copy');
  loop.line(`let ${copy} = ${value};`);
  const length = Math.max(2, ...fields.map(([name]) => (/^\d+$/.test(name) ? Number(name) + 1 : Number.NaN)));
  if (fields.length > 0 && length <= MAX_TUPLE_LENGTH) {
    loop.line(`if (Array.isArray(${value}) && ${value}.constructor === Array && ${value}.length === ${length}) {`);
    const items = Array.from({ length }, (_, index) => copyOf(String(index), partOf(need, String(index))));
    loop.line(`${copy} = [${items.join(', ')}];`, '}');
  } else {
    const isObject = `typeof ${value} === 'object' && ${value} !== null`;
    loop.line(`if (${isObject} && Object.getPrototypeOf(${value}) === Object.prototype) {`);
    const members = fields.map(([name, part]) => {
      const key = keys.get(name) as string;
      return { name, key, value: copyOf(key, part) };
    });
    loop.line(`${copy} = ${writeRecord(loop, members)};`, '}');
  }
  return copy;
}
