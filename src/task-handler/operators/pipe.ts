import { spawn } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import { UsageError } from '../../errors.js';
import { rowText } from '../../formats/text/row-text.js';
import { unobservedEnvironment } from '../code/observe.js';
import type { NodeOf } from '../task-scope.js';

type RowChunks = Iterable<Iterable<unknown>> | AsyncIterable<Iterable<unknown>>;

const CHARS_PER_WRITE = 64 * 1024;
const MAX_ERROR_CHARS = 4096;

/** The lines that a command prints while the rows are written to it. Neither side runs far ahead of the other. */
export async function* linesOfCommand(chunks: RowChunks, { words, env }: NodeOf<'pipe'>): AsyncGenerator<string> {
  const [program, ...args] = words;
  const child = spawn(program, args, { env: { ...unobservedEnvironment, ...env } });
  let said = '';
  child.stderr.setEncoding('utf8').on('data', (text) => {
    said = (said + text).slice(-MAX_ERROR_CHARS);
  });
  const failure = new Promise<Error | undefined>((resolve) => {
    child.on('error', ({ message }) =>
      resolve(new UsageError(`pipe cannot start ${program} (${message}). It must be installed where the tasks run.`)),
    );
    child.on('close', (code, signal) => {
      const ending = signal ? `was ended by ${signal}` : `exited with code ${code}`;
      resolve(code === 0 ? undefined : new Error(`${program} ${ending}${said.trim() ? `: ${said.trim()}` : '.'}`));
    });
  });
  const stop = (): void => {
    child.kill('SIGKILL');
    for (const stream of child.stdio) stream?.destroy();
  };
  const writing = writeLines(chunks, child.stdin);
  // A command must not take a part of its input for the whole.
  writing.catch(stop);
  try {
    yield* linesOf(child.stdout, program);
    const error = await failure;
    if (error) throw error;
  } finally {
    stop();
    // A row that could not be made is the cause of whatever else went wrong.
    await writing;
  }
}

async function writeLines(chunks: RowChunks, input: Writable): Promise<void> {
  // A command may stop reading early, as `head` does. Its exit code says whether that is a failure.
  input.on('error', () => {});
  const isTaken = (text: string): Promise<boolean> =>
    new Promise((resolve) => input.write(text, (error) => resolve(!error)));
  for await (const rows of chunks) {
    let text = '';
    for (const row of rows) {
      text += `${rowText(row)}\n`;
      if (text.length < CHARS_PER_WRITE) continue;
      if (!(await isTaken(text))) return;
      text = '';
    }
    if (text !== '' && !(await isTaken(text))) return;
  }
  input.end();
}

async function* linesOf(output: Readable, program: string): AsyncGenerator<string> {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  const decode = (bytes?: Buffer): string => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch {
      throw new UsageError(
        `${program} printed bytes that are not UTF-8. Have it print text, as through iconv or base64.`,
      );
    }
  };
  let rest = '';
  for await (const bytes of output) {
    const lines = decode(bytes).split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    for (const line of lines) yield line.endsWith('\r') ? line.slice(0, -1) : line;
  }
  rest += decode();
  if (rest !== '') yield rest;
}
