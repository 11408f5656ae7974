import { SerializationError } from '../../../errors.js';
import type { ClassResolver } from '../../../protocol/class-resolver.js';
import type { ShippedNode } from '../../../protocol/shipped-graph.js';
import { encodeRows } from '../../../storage/codec/block.js';
import { classOfPrototype } from './ancestry.js';
import type { Capture } from './capture.js';
import type { Visit } from './refusal.js';

function encode({ context }: Capture, value: unknown): { bytes: Uint8Array; prototypes: Map<string, object> } {
  const prototypes = new Map<string, object>();
  const noting: ClassResolver = {
    idOf(prototype) {
      const id = context.classes.idOf(prototype);
      prototypes.set(id, prototype);
      return id;
    },
    prototypeOf: (id) => context.classes.prototypeOf(id),
  };
  return { bytes: encodeRows([value], noting), prototypes };
}

/**
 * The outermost instance of a package's on the way to a refusal, if it could be a record. Such a value, a date for one,
 * is better copied than made again: `now()` would give another.
 */
export function dataAround(capture: Capture, refused: Visit): unknown {
  let outermost: unknown;
  for (let visit: Visit | undefined = refused; visit; visit = visit.from) {
    if (capture.witnesses.some(({ fn }) => fn === visit.value)) break;
    if (capture.opaque.has(visit.value)) outermost = visit.value;
  }
  if (typeof outermost !== 'object' || capture.lessons.data.has(outermost)) return undefined;
  try {
    encode(capture, outermost);
    return outermost;
  } catch (error) {
    if (error instanceof SerializationError) return undefined;
    throw error;
  }
}

export function storedNode(capture: Capture, visit: Visit): ShippedNode {
  const { bytes, prototypes } = encode(capture, visit.value);
  const types = [...prototypes.values()].map((prototype) =>
    capture.graphValue(classOfPrototype(prototype), visit, undefined),
  );
  return ['stored', { bytes: Buffer.from(bytes).toString('base64'), classIds: [...prototypes.keys()] }, ...types];
}
