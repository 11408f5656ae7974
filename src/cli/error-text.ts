import { inspect } from 'node:util';
import { distFile } from './library.js';

const MAX_CAUSES = 5;

function isUsersFrame(line: string): boolean {
  const ours = line.includes(distFile('')) || /node_modules[\\/](tsx|commander|esbuild)[\\/]/.test(line);
  return !ours && /:\d+\)?$/.test(line) && !/[ (]node:/.test(line);
}

function withOwnFrames(error: Error): string {
  const lines = String(error.stack ?? '').split('\n');
  const frames = lines.filter((line) => /^\s+at /.test(line) && isUsersFrame(line) && !error.message.includes(line));
  return [`${error.name}: ${error.message}`, ...frames].join('\n');
}

/** An error and its causes, with the frames of the user's code alone. LAMBDA_RDD_DEBUG keeps them all. */
export function errorText(thrown: unknown): string {
  if (process.env.LAMBDA_RDD_DEBUG || !(thrown instanceof Error)) return inspect(thrown);
  const parts = [withOwnFrames(thrown)];
  for (let { cause } = thrown; cause !== undefined && parts.length <= MAX_CAUSES; cause = (cause as Error)?.cause) {
    const text = cause instanceof Error ? withOwnFrames(cause) : inspect(cause);
    // A cause with no frame of the user's, whose words were already quoted, adds nothing.
    const repeats = cause instanceof Error && !text.includes('\n') && thrown.message.includes(cause.message);
    parts.push(repeats ? '' : `Caused by ${text}`);
  }
  return parts.filter(Boolean).join('\n');
}

/** The library's advice names options of createContext. Whoever typed a command has flags instead. */
export function withFlags(message: string): string {
  return message
    .replace(/`(stack|region|endpoint)`/g, '--$1')
    .replace(/, (run `aws sso login`), or pass `credentials`/, ', or $1');
}

/** For a command's own failure, in which no code of the user's took part. */
export function printCommandError(error: unknown): void {
  const text = error instanceof Error && !process.env.LAMBDA_RDD_DEBUG ? withFlags(error.message) : inspect(error);
  process.stderr.write(`error: ${text}\n`);
}
