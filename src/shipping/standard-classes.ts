import { SerializationError } from '../errors.js';
import { ValueMap } from '../values/value-map.js';

const ERROR_TYPES = [Error, AggregateError, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

/** The classes that every program has, by id. */
export const STANDARD_CLASSES: ReadonlyMap<string, object> = new Map<string, object>([
  ...ERROR_TYPES.map((type) => [`${type.name}#standard`, type.prototype] as const),
  ['ValueMap#standard', ValueMap.prototype],
]);

/** The classes of packages, by prototype. Some, such as Decimal, give each instance its own `constructor`. */
export const packageClasses = new Map<object, object>();

export function standardClassId(prototype: object): string | undefined {
  for (const [id, standard] of STANDARD_CLASSES) if (standard === prototype) return id;
  return undefined;
}

export function classNameOf(id: string): string {
  return id.slice(0, id.lastIndexOf('#'));
}

/** The id itself if it is known, or else the only known one of the same name: the class was edited since. */
export function matchClassId(id: string, known: Iterable<string>): string {
  const name = classNameOf(id);
  const namesakes = [...new Set(known)].filter((other) => classNameOf(other) === name);
  if (namesakes.includes(id)) return id;
  if (namesakes.length === 1) return namesakes[0] as string;
  throw new SerializationError(
    namesakes.length === 0
      ? `The data holds instances of the class ${name}, which this program has not used. Pass { classes: [${name}] } to the call that reads it.`
      : `The data holds instances of a class named ${name}, and this program has ${namesakes.length} other classes of that name. Rename all but the one to use.`,
  );
}

/** Whether an earlier class had the same name and text, as when a function that declares one is called again. */
export const isRepeatedClass = (id: string): boolean => /#[^#]{10}-\d+$/.test(id);

export function unstorableClass(prototype: object, reason: string): SerializationError {
  const name = (prototype as { constructor?: { name?: string } }).constructor?.name || 'an unnamed class';
  return new SerializationError(
    `A record holds an instance of ${name}, which cannot be stored or sent between tasks: ${reason}. ` +
      'Turn it into plain data first.',
  );
}
