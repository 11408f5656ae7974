import { SerializationError } from '../errors.js';
import type { ClassResolver } from '../protocol/class-resolver.js';
import { Internals, releaseInspected } from './inspector.js';
import { Scopes } from './scopes.js';
import { packageClasses } from './standard-classes.js';

// A package's instance may hold one of a class that the package does not export, or an object that the package shares
// among all, such as a locale. Either is named by the variable that leads to it from an exported class: `path@classId`.

const INTERNAL_ID = /^([^@#]+)@(.+)$/;
const MAX_TABLE_KEYS = 1000;

interface Place {
  readonly anchor: object;
  readonly path: string;
}

const places = new WeakMap<object, Place | number>();
const plainPrototypes = new WeakMap<object, boolean>();
const found = new WeakMap<object, Map<string, object>>();

function variablesOf(type: object): [string, unknown][] {
  try {
    return new Scopes(type, new Internals(type)).entries();
  } finally {
    releaseInspected();
  }
}

function pathTo(value: object, type: object): string | undefined {
  const variables = variablesOf(type);
  const direct = variables.find(([, each]) => each === value);
  if (direct) return direct[0];
  for (const [name, table] of variables) {
    const keys =
      Object(table) === table && Object.getPrototypeOf(table) === Object.prototype ? Object.keys(table as object) : [];
    const key = keys
      .slice(0, MAX_TABLE_KEYS)
      .find((each) => Object.getOwnPropertyDescriptor(table, each)?.value === value);
    if (key && !/[.@#]/.test(key)) return `${name}.${key}`;
  }
  return undefined;
}

/** The id of a class or an object that one of the packages in use keeps to itself. */
export function internalIdOf(value: object, classes: ClassResolver): string | undefined {
  let place = places.get(value) ?? 0;
  // A search that failed holds until another class is met.
  if (typeof place === 'number' && place !== packageClasses.size) {
    place = packageClasses.size;
    for (const [anchor, type] of packageClasses) {
      const path = pathTo(value, type);
      if (!path) continue;
      place = { anchor, path };
      break;
    }
    places.set(value, place);
  }
  return typeof place === 'number' ? undefined : `${place.path}@${classes.idOf(place.anchor)}`;
}

/** What such an id names. Nothing for the id of an ordinary class. */
export function internalOf(id: string, classes: ClassResolver): object | undefined {
  const [, path, anchorId] = INTERNAL_ID.exec(id) ?? [];
  if (!path || !anchorId) return undefined;
  const type = packageClasses.get(classes.prototypeOf(anchorId)) ?? Object;
  const known = found.get(type) ?? new Map<string, object>();
  found.set(type, known);
  if (!known.has(path)) {
    const [name, key] = path.split('.');
    const variable = variablesOf(type).find(([each]) => each === name)?.[1];
    const value = key === undefined ? variable : Object(variable)[key];
    if (Object(value) !== value) {
      throw new SerializationError(
        `The data holds ${path} of a package, which this copy of the package lacks. If it is loaded on demand, as a locale is, import it at the top of the program.`,
      );
    }
    known.set(path, value);
  }
  return known.get(path);
}

/** Whether an instance is nothing but its properties, as far as the text of its classes tells. */
export function isPlainInstance(value: object): boolean {
  let plain = plainPrototypes.get(Object.getPrototypeOf(value));
  if (plain !== undefined) return plain;
  plain = true;
  for (let each = Object.getPrototypeOf(value); each && each !== Object.prototype; each = Object.getPrototypeOf(each))
    plain &&=
      Object.hasOwn(each, 'constructor') && !/\.#|\[native code\]|[pP]rivate(Field)?Get/.test(String(each.constructor));
  plainPrototypes.set(Object.getPrototypeOf(value), plain);
  return plain;
}
