import { LambdaRddError, StorageError } from '../errors.js';

const DENIED = 'permission was denied. Change the permissions of the path, or choose another.';
const FILE_IN_THE_WAY = 'a file stands where the path needs a folder. Move it, or choose another path.';
const TOO_MANY_FILES = 'too many files are open. Raise the limit (ulimit -n), or lower parallelism.';

const EXPLANATIONS: Readonly<Record<string, string>> = {
  ENOSPC: 'the disk is full. Free some space, or use a larger disk (the scratchDir option moves temporary data).',
  EDQUOT:
    'the disk quota is used up. Free some space, or use another disk (the scratchDir option moves temporary data).',
  EFBIG: 'the file is larger than the system allows. Use more partitions, or raise the limit (ulimit -f).',
  EROFS: 'the disk is read-only. Choose another path.',
  EACCES: DENIED,
  EPERM: DENIED,
  ENOTDIR: FILE_IN_THE_WAY,
  EEXIST: FILE_IN_THE_WAY,
  EISDIR: 'a folder stands where the file should be. Move it, or choose another path.',
  EMFILE: TOO_MANY_FILES,
  ENFILE: TOO_MANY_FILES,
  ENAMETOOLONG: 'the name is longer than the file system allows. Choose a shorter one.',
};

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Whether the error only says that nothing is at the path. A link that leads back to itself leads to nothing. */
export function isAbsent(error: unknown): boolean {
  const code = errorCode(error);
  return code === 'ENOENT' || code === 'ENOTDIR' || code === 'ELOOP';
}

/** Turns a system call's error into one that says what to do. Our own errors pass through. */
export function diskError(action: string, path: string, error: unknown): LambdaRddError {
  if (error instanceof LambdaRddError) return error;
  const explanation = EXPLANATIONS[errorCode(error) ?? ''] ?? (error as Error).message;
  return new StorageError(`Cannot ${action} ${path}: ${explanation}`, { cause: error });
}

/** Runs system calls and explains their failure. */
export function onDisk<T>(action: string, path: string, calls: () => T): T {
  try {
    return calls();
  } catch (error) {
    throw diskError(action, path, error);
  }
}

/** Runs system calls, and gives `undefined` if their path is absent. */
export function unlessAbsent<T>(calls: () => T): T | undefined {
  try {
    return calls();
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
}
