import fs = require('node:fs');
import path = require('node:path');
import vm = require('node:vm');
import codeCache = require('./code-cache.js');

const file = path.join(__dirname, 'index.code.cjs');

// Other runtimes, a test runner's sandbox and a bundler each load modules in their own way.
if (process.versions.deno || process.versions.bun || vm.runInThisContext('Object') !== Object || !fs.existsSync(file)) {
  module.exports = require('./index.code.cjs');
} else {
  const { exports: library, keepCompiledCode } = codeCache.loadBundle(file);
  if (keepCompiledCode) process.once('exit', keepCompiledCode);
  module.exports = library;
}
