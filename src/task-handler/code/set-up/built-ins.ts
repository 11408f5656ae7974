import { STANDARD_OBJECTS } from '../../../shipping/standard-objects.js';

/** Notes the language's own objects as they are, and gives a function that puts them back so. */
export function rememberBuiltIns(): () => void {
  const before = STANDARD_OBJECTS.map((owner) => [owner, Object.getOwnPropertyDescriptors(owner)] as const);
  return () => {
    for (const [owner, descriptors] of before) {
      for (const key of Reflect.ownKeys(owner))
        if (!Object.hasOwn(descriptors, key)) Reflect.deleteProperty(owner, key);
      for (const key of Reflect.ownKeys(descriptors))
        Reflect.defineProperty(owner, key, descriptors[key as string] as object);
    }
  };
}
