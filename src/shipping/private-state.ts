import { SerializationError } from '../errors.js';
import { BOX_EXPRESSION, box, post, takeFromBox, withBoxInReach } from './inspector.js';

/** By prototype, the `#private` fields of the classes whose instances can be made blank and filled in. */
export const privateFields = new WeakMap<object, readonly string[]>();

/** An argument that a plain constructor can store, convert or take apart. */
const standIn: unknown = new Proxy(() => {}, {
  get: (_, key) => (key === Symbol.toPrimitive ? () => 1 : key === Symbol.iterator ? () => [].values() : standIn),
  apply: () => standIn,
  set: () => true,
});

/** Only the console's top level may name a private field from outside its class. */
function evaluateOn(state: unknown[], expression: (state: string) => string): void {
  box.value = state;
  withBoxInReach(() =>
    post('Runtime.evaluate', {
      expression: `void (${expression(`${BOX_EXPRESSION}.value`)})`,
      replMode: true,
      silent: true,
    }),
  );
  takeFromBox();
}

/** The values of the fields in `privateFields`. Nothing for an object that has none. */
export function readPrivate(instance: object): unknown[] | undefined {
  const names = privateFields.get(Object.getPrototypeOf(instance));
  if (!names) return undefined;
  const state: unknown[] = [instance];
  evaluateOn(state, (it) => `${it}[1] = [${names.map((name) => `${it}[0].${name}`)}]`);
  if (state[1]) return state[1] as unknown[];
  throw new SerializationError(`An instance of ${instance.constructor.name} lacks the private members of its class.`);
}

/** An instance with its private fields in place and no properties. Only a constructor can make one. */
export function blankInstance(prototype: object, values: readonly unknown[] = []): object {
  let failure: unknown;
  for (const inputs of [Array(8).fill(standIn), [], Array(8).fill(1), Array(8).fill('a'), values]) {
    try {
      const instance: Record<PropertyKey, unknown> = Reflect.construct(prototype.constructor, inputs);
      for (const key of Reflect.ownKeys(instance)) delete instance[key];
      return instance;
    } catch (error) {
      failure = error;
    }
  }
  throw new SerializationError(
    `An instance of ${prototype.constructor.name} has private members, and its constructor would not make a blank one. Turn it into plain data first.`,
    { cause: failure },
  );
}

export function writePrivate(instance: object, names: readonly string[], values: readonly unknown[]): void {
  const known = privateFields.get(Object.getPrototypeOf(instance)) ?? [];
  const state: unknown[] = [instance, values];
  // Stored names are compared with the class's own before they become code.
  if (names.length === known.length && names.every((name) => known.includes(name)))
    evaluateOn(state, (it) =>
      [...names.map((name, at) => `${it}[0].${name} = ${it}[1][${at}]`), `${it}[2] = true`].join(),
    );
  if (state[2]) return;
  throw new SerializationError(
    `The data holds instances of ${instance.constructor.name} with the private members ${names.join(', ')}, which are not those of the class.`,
  );
}
