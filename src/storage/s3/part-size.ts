const MIB = 1024 * 1024;
export const MIN_PART_BYTES = 8 * MIB;
const MAX_ROOM_BYTES = 256 * MIB;
/** The part that is being filled is one of these. */
export const PARTS_IN_FLIGHT = 3;

export interface UploadProgress {
  /** Of the whole object, if that is known. */
  readonly size: number | undefined;
  readonly sentBytes: number;
  readonly sentParts: number;
}

/** The memory that a process's uploads may hold: an eighth of a function's, and 64 MB off Lambda. */
export function uploadRoomBytes(memoryMb = Number(process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE) || 512): number {
  return Math.min(MAX_ROOM_BYTES, (memoryMb / 8) * MIB);
}

/** Each part is billed as a PUT, so parts are as large as the room allows. Infinity means one PUT for the object. */
export function nextPartBytes({ size, sentBytes, sentParts }: UploadProgress, roomBytes: number): number {
  if (size !== undefined && size <= roomBytes && sentParts === 0) return Number.POSITIVE_INFINITY;
  // Doubling every thousand parts fits 8 TiB into the 10,000 that S3 allows.
  const least = MIN_PART_BYTES * 2 ** Math.floor(sentParts / 1000);
  // An object of unknown size starts small, so that its upload overlaps the work that makes it.
  return Math.max(least, Math.min(size ?? 2 * sentBytes, Math.floor(roomBytes / PARTS_IN_FLIGHT)));
}
