/** By prototype: what an error calls an instance. The API's classes sign in, so that closures need not import them. */
const names = new Map<object, string>();

export function keepOnDriver(type: { readonly prototype: object }, name: string): void {
  names.set(type.prototype, name);
}

/** What the value is, if no function may capture it. */
export const driverOnlyName = (value: object): string | undefined => names.get(Object.getPrototypeOf(value));
