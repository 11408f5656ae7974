/** What a task threw, as plain data. */
export interface RemoteError {
  readonly name: string;
  readonly message: string;
  /** With frames of shipped functions given as the user's own files and lines. */
  readonly stack?: string;
  /** `file:line` of the innermost frame in the user's code. */
  readonly location?: string;
}
