import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { UsageError } from '../../../errors.js';
import { INSPECT_VARIABLE } from '../../../protocol/breakpoints.js';
import { removeFolder } from '../../../storage/folder-store.js';
import { isS3Uri } from '../../../storage/object-store.js';
import { createStore } from '../../../storage/routing-store.js';
import type { Backend, BackendOptions } from '../backend.js';
import { watchProcessEnd } from '../process-end.js';
import { LocalInvoker } from './local-invoker.js';
import { memoryShareMb, usableCores } from './machine.js';
import { nodeCommand } from './node-command.js';
import { makeScratchFolder, sweepScratchFolders } from './scratch-folder.js';

/** How long Ctrl-C waits for running jobs to take back their unfinished output. */
const SIGNAL_PATIENCE_MS = 3000;

/** Child processes for containers and a scratch folder for the ephemeral bucket. It does not wait for them to start. */
export async function createLocalBackend(options: BackendOptions): Promise<Backend> {
  const { region, endpoint, credentials, scratchDir = tmpdir(), taskTimeoutMs, print } = options;
  if (isS3Uri(scratchDir)) throw new UsageError(`scratchDir must be a folder on this machine, not ${scratchDir}.`);
  const cores = usableCores();
  const parallelism = options.parallelism ?? cores;
  const memoryMb = options.memoryMb ?? memoryShareMb(parallelism);
  const scratchFolder = makeScratchFolder(resolve(scratchDir));
  const store = createStore({ region, endpoint, credentials }, scratchFolder);
  const inspected = process.env[INSPECT_VARIABLE] === String(process.pid) && (await import('./in-driver-invoker.js'));
  const invoker = inspected
    ? new inspected.InDriverInvoker({ region, endpoint, credentials }, join(scratchFolder, 'container'))
    : new LocalInvoker({
        slots: parallelism,
        command: nodeCommand(memoryMb),
        scratchFolder,
        memoryMb,
        taskTimeoutMs,
        region,
        endpoint,
        credentials,
        print,
      });
  const unwatch = watchProcessEnd({
    stop: options.stop,
    patienceMs: SIGNAL_PATIENCE_MS,
    exit() {
      invoker.killAll();
      try {
        removeFolder(scratchFolder);
      } catch {
        // The exit code is the script's. The next run sweeps the folder.
      }
    },
  });
  invoker.warmUp(Math.min(parallelism, cores));
  const swept = sweepScratchFolders(resolve(scratchDir));

  let closing: Promise<void> | undefined;
  async function close(): Promise<void> {
    try {
      await Promise.all([invoker.close(), swept]);
      store.close();
      removeFolder(scratchFolder);
    } finally {
      unwatch();
    }
  }

  return {
    name: 'local',
    invoker,
    store,
    root: join(scratchFolder, 'objects'),
    remote: false,
    parallelism,
    memoryMb,
    architecture: process.arch === 'arm64' ? 'arm64' : 'x86_64',
    close: () => (closing ??= close()),
  };
}
