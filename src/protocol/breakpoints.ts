import type { TaskReply, TaskRequest } from './task.js';

/** Where a shipped function stands in the user's script. Lines and columns count from 0. */
export interface CodePlace {
  readonly url: string;
  readonly line: number;
  readonly column: number;
  /** The offset in the shipped body that the line and column are of. */
  readonly offset: number;
  readonly sourceMapUrl: string | undefined;
}

export type PlaceOfOrigin = (origin: number) => CodePlace | undefined;

export type InDriverHandler<Settings> = (
  s3: Settings,
  tempDir: string,
  placeOf: PlaceOfOrigin,
) => { run(request: TaskRequest): Promise<TaskReply>; close(): void };

/** `lambda-rdd run --inspect` sets it to the id of its process. */
export const INSPECT_VARIABLE = 'LAMBDA_RDD_INSPECT';
