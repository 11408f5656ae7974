/** What a task threw, as plain data. */
export interface RemoteError {
  readonly name: string;
  readonly message: string;
  /** After `Shipper.locateError`, frames of shipped functions are given as the user's own files and lines. */
  readonly stack?: string;
  /** `file:line` of the innermost frame in the user's code. `Shipper.locateError` fills it in. */
  readonly location?: string;
  /** The id of the user's class that it is an instance of. */
  readonly classId?: string;
  /** Its own fields, each as `v8.serialize` wrote it. */
  readonly fields?: readonly (readonly [name: string, value: Uint8Array])[];
  /** What was thrown, as `v8.serialize` wrote it, if that was no Error. */
  readonly thrown?: Uint8Array;
  readonly cause?: RemoteError;
  /** Those of an AggregateError. */
  readonly errors?: readonly RemoteError[];
}

/** Shipped code is compiled under this name and its own key. */
export const SHIPPED_SCRIPT = 'lambda-rdd-code:';

/** In a stack that leaves the container, the key gives way to the function's origin, which the driver can place. */
export const SHIPPED_ORIGIN = 'lambda-rdd-origin:';
