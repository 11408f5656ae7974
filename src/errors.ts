/** The base of every error that lambda-rdd raises. */
export class LambdaRddError extends Error {
  override name = 'LambdaRddError';
}

/** An option or argument is wrong, or a call was made where it cannot work. */
export class UsageError extends LambdaRddError {
  override name = 'UsageError';
}

/** A function, or something it captures, cannot travel to a task. */
export class ClosureError extends LambdaRddError {
  override name = 'ClosureError';
}

/** A record holds a value that cannot be stored without loss. */
export class SerializationError extends LambdaRddError {
  override name = 'SerializationError';
}

/** An input path matches nothing, or a file cannot be read as its format. */
export class InputError extends LambdaRddError {
  override name = 'InputError';
}

/** A save cannot go ahead: its path holds data, or its format cannot hold a value. */
export class OutputError extends LambdaRddError {
  override name = 'OutputError';
}

/** A disk or bucket refused or failed a request. */
export class StorageError extends LambdaRddError {
  override name = 'StorageError';
}

/** Stored bytes are cut short or do not match their checksum. */
export class CorruptDataError extends LambdaRddError {
  override name = 'CorruptDataError';
}

/** A checkpoint is absent, damaged, or of a newer format. */
export class CheckpointError extends LambdaRddError {
  override name = 'CheckpointError';
}

/** The backend cannot be reached or is set up wrongly. */
export class BackendError extends LambdaRddError {
  override name = 'BackendError';
}

/** An action that needs a record ran on an empty RDD. */
export class EmptyRddError extends LambdaRddError {
  override name = 'EmptyRddError';
}

/** A job reached `maxResultMb` or `maxCostUsd`. */
export class LimitError extends LambdaRddError {
  override name = 'LimitError';
}

/** A job was ended by its signal or by `stop()`. */
export class CancelledError extends LambdaRddError {
  override name = 'CancelledError';
}

/** A task failed for good. What it threw is the `cause`. */
export class TaskError extends LambdaRddError {
  override name = 'TaskError';
  /** The partition that the task computed. */
  readonly partition: number;
  /** How often the task was tried. */
  readonly attempts: number;

  constructor(message: string, details: { partition: number; attempts: number; cause: unknown }) {
    super(message, { cause: details.cause });
    this.partition = details.partition;
    this.attempts = details.attempts;
  }
}
