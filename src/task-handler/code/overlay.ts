import { ClosureError } from '../../errors.js';

/** The container's `process`, `process.env` or global object, with the driver's values laid over it. */
export function overlay(own: object, values: Map<PropertyKey, unknown>, withheld: readonly string[] = []): object {
  return new Proxy(own, {
    get(target, key) {
      if (values.has(key)) return values.get(key);
      const value = Reflect.get(target, key);
      if (value !== undefined || !withheld.includes(key as string)) return value;
      throw new ClosureError(
        `The environment variable ${String(key)} is set on the driver, but did not travel, because the function computes its name. ` +
          `Write process.env.${String(key)}, or read it into a constant outside the function.`,
      );
    },
    ownKeys: (target) => [...new Set([...Reflect.ownKeys(target), ...(values.keys() as Iterable<string>)])],
    getOwnPropertyDescriptor(target, key) {
      const descriptor = Reflect.getOwnPropertyDescriptor(target, key);
      if (!values.has(key) || descriptor?.configurable === false) return descriptor;
      return { value: values.get(key), writable: true, enumerable: true, configurable: true };
    },
    has: (target, key) => values.has(key) || key in target,
    set(target, key, value) {
      values.delete(key);
      return Reflect.set(target, key, value);
    },
  });
}
