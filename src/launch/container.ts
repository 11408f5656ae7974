// First, before any of Node's modules is loaded.
import './heap-flags.js';
import { join } from 'node:path';
import type * as Entry from '../task-handler/local-entry.js';
import { loadBundle } from './code-cache.js';
import { tuneForTasks } from './heap-flags.js';

const { exports: entry, keepCompiledCode } = loadBundle<typeof Entry>(join(import.meta.dirname, 'container.code.cjs'));

entry.start(() => {
  keepCompiledCode?.();
  tuneForTasks();
});
