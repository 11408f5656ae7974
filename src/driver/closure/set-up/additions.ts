import { STANDARD_OBJECTS } from '../../../shipping/standard-objects.js';
import { sourceOf } from '../text/function-text.js';

const natives = new WeakSet<object>();
let found: object[] = [];
let foundAt: string | undefined;

function isAdded(member: unknown): member is object {
  if (typeof member !== 'function' || natives.has(member)) return false;
  if (!sourceOf(member).endsWith('{ [native code] }')) return true;
  natives.add(member);
  return false;
}

/** The functions that the program or its packages have put on built-ins. A loop that stays at one `place` looks once. */
export function addedToBuiltIns(place: string): readonly object[] {
  if (place === foundAt) return found;
  if (foundAt === undefined) queueMicrotask(() => (foundAt = undefined));
  foundAt = place;
  found = [];
  for (const owner of STANDARD_OBJECTS) {
    for (const key of Reflect.ownKeys(owner)) {
      const { value, get } = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
      if (isAdded(value ?? get) && key !== 'prepareStackTrace') found.push(value ?? get);
    }
  }
  return found;
}
