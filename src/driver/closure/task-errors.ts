import { isAbsolute } from 'node:path';
import { type RemoteError, SHIPPED_ORIGIN } from '../../protocol/remote-error.js';
import { requireHere } from '../../require-here.js';
import { STANDARD_CLASSES } from '../../shipping/standard-classes.js';
import { TASK_LIBRARY } from '../../shipping/task-library.js';
import { isLibraryFile } from './call-site.js';
import type { ClassRegistry } from './class-registry.js';
import { positionInOrigin } from './origins.js';
import { packageFolderOf } from './packages/package-folder.js';

const FRAME = new RegExp(`${SHIPPED_ORIGIN}(\\d+):(\\d+):(\\d+)`, 'g');

/** What lies below the outermost of the user's functions is the task handler. */
function withoutHandlerFrames(stack: string | undefined): string | undefined {
  const outermost = stack?.lastIndexOf(SHIPPED_ORIGIN) ?? -1;
  const end = outermost < 0 ? -1 : (stack as string).indexOf('\n', outermost);
  return end < 0 ? stack : stack?.slice(0, end);
}

/** Gives the frames of shipped functions as the user's files and lines, and finds the innermost. */
export function locateError(error: RemoteError): RemoteError {
  const locations: { file: string; line: number }[] = [];
  const stack = withoutHandlerFrames(error.stack)?.replace(FRAME, (frame, origin, line, column) => {
    const position = positionInOrigin(Number(origin), Number(line) - 1, Number(column) - 1);
    if (!position) return frame;
    if (!isLibraryFile(position.file)) locations.push(position);
    return `${position.file}:${position.line + 1}:${position.column + 1}`;
  });
  const innermost = locations.find(({ file }) => isAbsolute(file) && !packageFolderOf(file)) ?? locations[0];
  return { ...error, stack, location: innermost ? `${innermost.file}:${innermost.line + 1}` : error.location };
}

function prototypeFor({ classId, name }: RemoteError, classes: ClassRegistry): object {
  const ours = Object.hasOwn(TASK_LIBRARY, name) && (TASK_LIBRARY[name] as { prototype?: object }).prototype;
  const own = classId && classes.find(classId);
  return own || (ours instanceof Error && ours) || STANDARD_CLASSES.get(`${name}#standard`) || Error.prototype;
}

/** What a task threw, as near to the original as the driver can make it. */
export function reviveError(remote: RemoteError, classes: ClassRegistry): unknown {
  const { deserialize } = requireHere('node:v8') as typeof import('node:v8');
  if (remote.thrown) return deserialize(remote.thrown);
  const error: Error = Object.setPrototypeOf(new Error(), prototypeFor(remote, classes));
  const define = (name: string, value: unknown, enumerable = false): void => {
    Object.defineProperty(error, name, { value, enumerable, writable: true, configurable: true });
  };
  define('message', remote.message);
  define('stack', locateError(remote).stack ?? `${remote.name}: ${remote.message}`);
  for (const [name, bytes] of remote.fields ?? []) define(name, deserialize(bytes), true);
  if (!Object.hasOwn(error, 'name')) define('name', remote.name);
  if (remote.cause) define('cause', reviveError(remote.cause, classes));
  const errors = remote.errors?.map((each) => reviveError(each, classes));
  if (errors) define('errors', errors);
  return error;
}
