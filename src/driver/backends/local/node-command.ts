import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../../../errors.js';
import { packageRoot } from '../../../package-root.js';
import { requireNode } from '../../../shipping/inspector.js';

/** How to start a container. */
export interface NodeCommand {
  readonly args: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  /** Whether it should exit by itself when idle, as a profiler needs, rather than be killed. */
  readonly exitsGently: boolean;
}

/** What a task needs of NODE_OPTIONS to behave as on the driver. Loaders, debuggers and heap sizes are not among it. */
const INHERITED_OPTION =
  /^--(use-(openssl|system|bundled)-ca|use-env-proxy|tls-|openssl-|(enable|force)-fips|dns-result-order=|(no-)?network-family-autoselection|max-http-header-size=|icu-data-dir=|no-warnings|no-deprecation|disable-warning=)/;

/** These would attach a container to the driver's debugger, watcher or parent. */
const DRIVER_VARIABLES = [
  'NODE_CHANNEL_FD',
  'NODE_INSPECT_RESUME_ON_START',
  'NODE_UNIQUE_ID',
  'VSCODE_INSPECTOR_OPTIONS',
  'WATCH_REPORT_DEPENDENCIES',
];

/** The young generation takes three semi-spaces. What the heap leaves of `memoryMb` is for buffers and Node itself. */
function heapFlags(memoryMb: number): string[] {
  const semiSpaceMb = Math.min(16, 2 ** Math.max(0, Math.floor(Math.log2(memoryMb / 32))));
  return [
    `--min-semi-space-size=${semiSpaceMb}`,
    `--max-semi-space-size=${semiSpaceMb}`,
    `--max-old-space-size=${Math.max(32, Math.floor(memoryMb * 0.8))}`,
  ];
}

/**
 * Huge pages make tables and columns about a sixth quicker to fill and probe. Freed buffers are kept for the next ones,
 * since fresh memory costs a page fault for every page.
 */
function tuneAllocator(env: NodeJS.ProcessEnv, memoryMb: number): void {
  if (process.platform !== 'linux' || memoryMb < 1024) return;
  const tunables = { hugetlb: 1, mmap_threshold: 16 * 2 ** 20, trim_threshold: Math.floor(memoryMb / 16) * 2 ** 20 };
  env.GLIBC_TUNABLES ??= Object.entries(tunables)
    .map(([name, value]) => `glibc.malloc.${name}=${value}`)
    .join(':');
}

function containerFile(): string {
  // Deno can start containers, and runs functions that capture nothing.
  if (process.versions.bun) requireNode();
  const file = join(packageRoot(), 'dist', 'container.cjs');
  if (process.versions.pnp && /\.zip[\\/]/.test(file))
    throw new UsageError(
      "lambda-rdd needs packages on the disk, which Yarn Plug'n'Play keeps in archives, so set nodeLinker: node-modules in .yarnrc.yml.",
    );
  if (existsSync(file)) return file;
  throw new UsageError(
    'lambda-rdd cannot be bundled, since containers start from its own files. Mark lambda-rdd as external, as with --external:lambda-rdd in esbuild.',
  );
}

export function nodeCommand(memoryMb: number, driverEnv = process.env): NodeCommand {
  const wordsOf = (options = '') => options.match(/(?:[^\s"]|"(?:\\.|[^"\\])*")+/g) ?? [];
  const env = { ...driverEnv };
  for (const name of DRIVER_VARIABLES) delete env[name];
  tuneAllocator(env, memoryMb);
  const inherited = wordsOf(env.NODE_OPTIONS).filter((option) => INHERITED_OPTION.test(option));
  env.NODE_OPTIONS = inherited.join(' ') || undefined;
  const ownFlags = wordsOf(env.LAMBDA_RDD_NODE_FLAGS).map((flag) => flag.replaceAll('"', ''));
  return {
    args: [...heapFlags(memoryMb), ...ownFlags, containerFile()],
    env,
    exitsGently: ownFlags.length > 0,
  };
}
