import { readFileSync } from 'node:fs';
import { printable } from '../driver/insight/format.js';

const LONGEST_QUOTE = 200;

/** What a program calls first on its context. */
const NOT_A_CONTEXT =
  /\.(parallelize|makeRDD|range|textFile|wholeTextFiles|binaryFiles|jsonLines|json|csv|parquet|objectFile|checkpointFile|broadcast|accumulator|setCheckpointDir) is not a function$/;

/** What to add to an error of Node's or the compiler's that ended a script, where it does not say what to do. */
export function scriptAdvice(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  if (error.name === 'TransformError') return quoteSyntaxError(error.message);
  if (/^Cannot find (package|module) 'lambda-rdd'/.test(error.message)) {
    return 'Install lambda-rdd in the project that holds the script.';
  }
  if (error instanceof TypeError && NOT_A_CONTEXT.test(error.message)) {
    return 'If that is the context, it may lack its await: const sc = await createContext();';
  }
  return undefined;
}

/** tsx passes on esbuild's message, with a column that counts bytes, but not the line itself. */
function quoteSyntaxError(message: string): string | undefined {
  const [, file, line, column] = /^(.+):(\d+):(\d+): ERROR: /m.exec(message) ?? [];
  try {
    const source = readFileSync(file, 'utf8').split(/\r?\n/)[Number(line) - 1].replaceAll('\t', ' ');
    if (source.length > LONGEST_QUOTE) return undefined;
    const before = Buffer.from(source).subarray(0, Number(column)).toString();
    return `\n    ${printable(source)}\n    ${' '.repeat(before.length)}^`;
  } catch {
    return undefined;
  }
}
