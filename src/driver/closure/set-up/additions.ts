import { STANDARD_OBJECTS } from '../../../shipping/standard-objects.js';
import { sourceOf } from '../text/function-text.js';

/** One built-in as it was last looked through. */
interface Inventory {
  readonly keyCount: number;
  /** Its plain properties that held functions, and those functions. */
  readonly keys: readonly PropertyKey[];
  readonly methods: readonly unknown[];
  readonly added: readonly object[];
}

const inventories = new Map<object, Inventory>();
let found: object[] = [];
let foundAt: string | undefined;

const isAdded = (member: unknown): member is object =>
  typeof member === 'function' && !sourceOf(member).endsWith('{ [native code] }');

function inventoryOf(owner: object): Inventory {
  const all = Reflect.ownKeys(owner);
  const inventory = {
    keyCount: all.length,
    keys: [] as PropertyKey[],
    methods: [] as unknown[],
    added: [] as object[],
  };
  for (const key of all) {
    if (key === 'prepareStackTrace') continue;
    const { value, get } = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
    if (isAdded(value ?? get)) inventory.added.push(value ?? get);
    if (typeof value !== 'function') continue;
    inventory.keys.push(key);
    inventory.methods.push(value);
  }
  return inventory;
}

/** Several times quicker than reading every descriptor, which would double the time of a small job. */
function isCurrent(owner: object, { keyCount, keys, methods }: Inventory): boolean {
  try {
    return (
      Reflect.ownKeys(owner).length === keyCount &&
      keys.every((key, index) => Reflect.get(owner, key) === methods[index])
    );
  } catch {
    // A method has become a getter.
    return false;
  }
}

/** The functions that the program or its packages have put on built-ins. A loop that stays at one `place` looks once. */
export function addedToBuiltIns(place: string): readonly object[] {
  if (place === foundAt) return found;
  if (foundAt === undefined) queueMicrotask(() => (foundAt = undefined));
  foundAt = place;
  found = [];
  for (const owner of STANDARD_OBJECTS) {
    let inventory = inventories.get(owner);
    if (!inventory || !isCurrent(owner, inventory)) {
      inventory = inventoryOf(owner);
      inventories.set(owner, inventory);
    }
    found.push(...inventory.added);
  }
  return found;
}
