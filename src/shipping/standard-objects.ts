const NAMES = [
  ...['Object', 'Function', 'Array', 'String', 'Number', 'Boolean', 'BigInt', 'Symbol', 'Date', 'RegExp', 'Error'],
  ...['Map', 'Set', 'WeakMap', 'WeakSet', 'Promise', 'ArrayBuffer', 'Uint8Array', 'Math', 'JSON', 'Reflect', 'Intl'],
];

export const isStandardObject = (name: string): boolean => NAMES.includes(name);

/** The language's own objects that programs and polyfills add to. */
export const STANDARD_OBJECTS: readonly object[] = NAMES.flatMap((name) => {
  const value = Reflect.get(globalThis, name);
  return value.prototype ? [value, value.prototype] : [value];
});

/** Built-ins that no global leads to in every version of Node. Compiled generators inherit from them. */
export const UNNAMED_BUILT_INS: Readonly<Record<string, object>> = {
  '%IteratorPrototype%': Object.getPrototypeOf(Object.getPrototypeOf([].values())),
};
