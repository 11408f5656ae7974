// What the build writes to dist/. `importable` adds an ES module wrapper; `standalone` takes every dependency in;
// `inline` takes in the named ones, which spares start-up their look-up. A `launcher` takes the bundle's name, and loads
// it from NAME.code.cjs with V8's code cache.
export const bundles = [
  {
    name: 'index',
    entry: 'src/index.ts',
    launcher: 'src/launch/driver.cts',
    importable: true,
    inline: ['msgpackr', 'acorn', 'eslint-scope', 'p-limit'],
  },
  {
    name: 'container',
    entry: 'src/task-handler/local-entry.ts',
    launcher: 'src/launch/container.ts',
    inline: ['msgpackr', 'p-limit'],
  },
  { name: 'in-driver', entry: 'src/task-handler/in-driver-entry.ts', inline: ['msgpackr', 'p-limit'] },
  // The SDK's ES modules shake down to the few commands that are used.
  {
    name: 'lambda/handler',
    entry: 'src/task-handler/lambda-entry.ts',
    standalone: true,
    esbuild: {
      minify: true,
      keepNames: true,
      mainFields: ['module', 'main'],
      alias: {
        'iconv-lite': './encodings.cjs',
        '@hpcc-js/wasm-zstd': './zstd-encoder.cjs',
        'zstddec/stream': './zstd-decoder.cjs',
      },
      // Only the driver reads a table's log, for which it needs avsc.
      external: ['./encodings.cjs', './zstd-encoder.cjs', './zstd-decoder.cjs', 'avsc'],
    },
  },
  // Tables and WebAssembly that few tasks need, kept out of every cold start.
  { name: 'lambda/encodings', entry: 'iconv-lite', standalone: true, esbuild: { minify: true } },
  { name: 'lambda/zstd-encoder', entry: '@hpcc-js/wasm-zstd', standalone: true, esbuild: { minify: true } },
  { name: 'lambda/zstd-decoder', entry: 'zstddec/stream', standalone: true, esbuild: { minify: true } },
  { name: 'cdk', entry: 'cdk/index.ts', importable: true },
  { name: 'cdk-app', entry: 'cdk/app.ts' },
  { name: 'cli', entry: 'src/cli/main.ts', inline: ['p-limit'] },
  { name: 'module-hooks', entry: 'src/cli/module-hooks.ts' },
];
