/** The rows in arrays of `size`, and what is left over in a last one. They come with no waiting if the rows do. */
export function inArrays(
  chunks: Iterable<Iterable<unknown>> | AsyncIterable<Iterable<unknown>>,
  size: number,
): Iterable<unknown[]> | AsyncIterable<unknown[]> {
  const waiting: unknown[] = [];
  function* filledBy(rows: Iterable<unknown>): Generator<unknown[]> {
    for (const row of rows) if (waiting.push(row) === size) yield waiting.splice(0);
  }
  if (Symbol.iterator in chunks) {
    return (function* arrays() {
      for (const rows of chunks) yield* filledBy(rows);
      if (waiting.length > 0) yield waiting;
    })();
  }
  return (async function* arrays() {
    for await (const rows of chunks) yield* filledBy(rows);
    if (waiting.length > 0) yield waiting;
  })();
}
