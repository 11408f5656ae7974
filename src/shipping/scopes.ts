import { requireHere } from '../require-here.js';
import { Internals } from './inspector.js';

type ScopeList = ArrayLike<{ description: string; object: Record<string, unknown> }>;

export const DEAD_ZONE = Symbol('a variable in its dead zone');
export const NOT_IN_SCOPE = Symbol('not in scope');

/** Before Node 22, V8 shows a variable in its dead zone as undefined unless a flag is on. */
const HIDES_DEAD_ZONE = Number.parseInt(process.versions.node, 10) < 22;

function variablesIn(scope: Record<string, unknown>): [string, unknown][] {
  return Object.keys(scope).map((name) => {
    try {
      return [name, scope[name]];
    } catch {
      return [name, DEAD_ZONE];
    }
  });
}

/** The variables that a function closes over, as they are now. */
export class Scopes {
  #list: ScopeList;
  #showsDeadZone = !HIDES_DEAD_ZONE;
  readonly #fn: object;

  constructor(fn: object, internals: Internals) {
    this.#fn = fn;
    this.#list = (internals.read('[[Scopes]]') as ScopeList | undefined) ?? [];
  }

  /** The value, `DEAD_ZONE`, or `NOT_IN_SCOPE` for a global. */
  read(name: string): unknown {
    const value = this.#lookUp(name);
    if (value !== undefined || this.#showsDeadZone) return value;
    const { setFlagsFromString } = requireHere('node:v8');
    setFlagsFromString('--experimental-value-unavailable');
    try {
      this.#list = new Internals(this.#fn).read('[[Scopes]]') as ScopeList;
      this.#showsDeadZone = true;
    } finally {
      setFlagsFromString('--no-experimental-value-unavailable');
    }
    return this.#lookUp(name);
  }

  /** Every variable but the globals, innermost first. */
  entries(): [string, unknown][] {
    const scopes = Array.from(this.#list).filter(({ description }) => description !== 'Global');
    return scopes.flatMap(({ object }) => variablesIn(object));
  }

  /** The names and values of the scope that declares a variable. V8 gives no identity to tell scopes apart by. */
  around(name: string): unknown[] {
    const scope = Array.from(this.#list).find(({ object }) => Object.hasOwn(object, name));
    return scope ? [scope.description, ...variablesIn(scope.object).flat()] : [];
  }

  #lookUp(name: string): unknown {
    for (let depth = 0; depth < this.#list.length; depth++) {
      const { description, object } = this.#list[depth] as ScopeList[number];
      if (description === 'Global') break;
      try {
        if (description === 'With Block' ? name in object : Object.hasOwn(object, name)) return object[name];
      } catch {
        return DEAD_ZONE;
      }
    }
    return NOT_IN_SCOPE;
  }
}
