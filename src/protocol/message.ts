import { Packr } from 'msgpackr/pack';

const packr = new Packr({ useRecords: false, mapsAsObjects: true, encodeUndefinedAsNil: false });

/** For requests and replies: JSON's values, `undefined` and bytes. Users' records go through the block codec first. */
export function encodeMessage(message: unknown): Buffer {
  return packr.pack(message);
}

export function decodeMessage<T>(bytes: Uint8Array): T {
  return packr.unpack(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)) as T;
}
