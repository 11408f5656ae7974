// hyparquet reads the footer, the page headers and the rarer encodings. Values and records are put together here, since
// its own reader rounds decimals and timestamps, turns map keys into strings, and holds a whole row group as objects.

async function load() {
  const [
    { parquetMetadata, parquetSchema },
    { parquetHeader },
    { parseFloat16 },
    delta,
    { byteStreamSplit },
    { readPlain },
  ] = await Promise.all([
    import('hyparquet/src/metadata.js'),
    import('hyparquet/src/column.js'),
    import('hyparquet/src/convert.js'),
    import('hyparquet/src/delta.js'),
    import('hyparquet/src/encoding.js'),
    import('hyparquet/src/plain.js'),
  ]);
  return { parquetMetadata, parquetSchema, parquetHeader, parseFloat16, delta, byteStreamSplit, readPlain };
}

export type Library = Awaited<ReturnType<typeof load>>;

let loading: Promise<Library> | undefined;

export function loadLibrary(): Promise<Library> {
  loading ??= load();
  return loading;
}
