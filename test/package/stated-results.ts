import { parseSync, Visitor } from 'rolldown/utils';

/** What a program needs before it, once `checkingResults` has rewritten it. */
export const CHECK_IMPORT = "import { deepStrictEqual as checkStatedResult } from 'node:assert';";

/** Turns `value; // => result` and `console.log(value); // => result` into assertions. The comment may be on the next line. */
export function checkingResults(code: string): string {
  const { program, comments } = parseSync('example.mts', code);
  const values = new Map<number, { statement: { start: number }; value: { start: number; end: number } }>();
  new Visitor({
    ExpressionStatement(statement) {
      const { expression } = statement;
      const printed = code.startsWith('console.log(', statement.start) && expression.arguments.length === 1;
      values.set(statement.end, { statement, value: printed ? expression.arguments[0] : expression });
    },
  }).visit(program);

  let checking = code;
  for (const comment of comments.filter(({ value }) => value.startsWith(' =>')).reverse()) {
    const found = values.get(code.slice(0, comment.start).trimEnd().length);
    if (!found) throw new Error(`No expression stands before "//${comment.value}".`);
    const assertion = `checkStatedResult(${code.slice(found.value.start, found.value.end)}, ${comment.value.slice(3)});`;
    checking = checking.slice(0, found.statement.start) + assertion + checking.slice(comment.end);
  }
  return checking;
}
