const NAMES =
  /^(Object|Array|Date|RegExp|Map|Set|ArrayBuffer|DataView|\w+\d+(Clamped)?Array|(Aggregate|Eval|Range|Reference|Syntax|Type|URI)?Error)$/;

const twins = new WeakMap<object, object>();

/**
 * An object's prototype, or this realm's own of the same built-in kind. Under Jest or `node:vm`, what Node itself
 * makes, such as the result of `response.json()`, belongs to another realm.
 */
export function prototypeInRealm(value: object): object | null {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === Array.prototype || prototype === null) return prototype;
  let twin = twins.get(prototype);
  if (!twin) {
    const type = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    const isBuiltIn =
      typeof type === 'function' &&
      type.prototype === prototype &&
      NAMES.test(type.name) &&
      Function.prototype.toString.call(type).endsWith('{ [native code] }');
    twin = ((isBuiltIn && Reflect.get(globalThis, type.name)?.prototype) || prototype) as object;
    twins.set(prototype, twin);
  }
  return twin;
}
