import { readFileSync } from 'node:fs';
import { createContext } from 'lambda-rdd';
import { expect, test } from 'vitest';

const listing = readFileSync('api/lambda-rdd.api.md', 'utf8');

function listedMembers(type: string) {
  const [body] = listing.match(new RegExp(`^export class ${type}\\b.*?^}`, 'ms')) ?? [''];
  return new Set([...body.matchAll(/^ {4}(?:get )?(\w+)[(<]/gm)].map(([, name]) => name));
}

test('an RDD and a context show their listed members, and no others', async () => {
  await using sc = await createContext({ parallelism: 1 });
  const wellKnown = [Symbol.asyncDispose, Symbol.for('nodejs.util.inspect.custom'), 'constructor'];
  for (const [type, value] of Object.entries({ Context: sc, RDD: sc.range(1) })) {
    const prototype = Object.getPrototypeOf(value);
    expect(Reflect.ownKeys(value)).toEqual([]);
    expect(Object.getPrototypeOf(prototype)).toBe(Object.prototype);
    expect(new Set(Reflect.ownKeys(prototype).filter((key) => !wellKnown.includes(key)))).toEqual(listedMembers(type));
  }
});
