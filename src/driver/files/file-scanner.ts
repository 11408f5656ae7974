import { tmpdir } from 'node:os';
import { InputError } from '../../errors.js';
import type { Partitions, PlanEnvironment } from '../../formats/format.js';
import { runProbe } from '../../formats/read-split.js';
import { unstaged } from '../../formats/stored-file.js';
import type { InputFile, Scanned, Settings } from '../../protocol/files.js';
import type { FileEnvironment } from './environment.js';
import type { FileSource } from './file-sources.js';

const MAX_FILES_NAMED = 20;

interface Plan {
  readonly partitions: Partitions;
  readonly format: Settings;
  readonly trustedFolders?: readonly string[];
}

/** Looks into one source's files while it is planned, and applies `onBadFile` to those that cannot be read. */
export class FileScanner {
  readonly environment: PlanEnvironment;
  /** The first fault of each bad file, by its path. */
  readonly #faults = new Map<string, string>();
  readonly #source: FileSource;
  readonly #env: FileEnvironment;

  constructor(source: FileSource, env: FileEnvironment) {
    this.#source = source;
    this.#env = env;
    const { store, memoryMb, warn } = env;
    this.environment = {
      store,
      memoryMb,
      warn,
      scan: (groups, where, agreed) => this.#run('scan', { ...source.format, ...agreed }, groups, where),
    };
  }

  /**
   * Under `'skip'`, every file is read through before any of its rows is used. A file that breaks halfway then gives
   * no rows, however it was cut.
   */
  async planReadable(files: readonly InputFile[], plan: (files: readonly InputFile[]) => Promise<Plan>): Promise<Plan> {
    if (this.#source.onBadFile !== 'skip') return plan(files);
    for (let isVerified = false; ; ) {
      const known = this.#faults.size;
      try {
        const planned = await plan(files.filter(({ path }) => !this.#faults.has(path)));
        const verifies = !isVerified;
        isVerified = true;
        if (verifies) await this.#run('verify', planned.format, planned.partitions, 'tasks');
        if (known > 0) this.#env.warn(this.#skipped(files));
        return planned;
      } catch (error) {
        if (this.#faults.size === known) throw error;
      }
    }
  }

  async #run(
    kind: 'scan' | 'verify',
    format: Settings,
    groups: Partitions,
    where: 'driver' | 'tasks',
  ): Promise<unknown[]> {
    const slices = groups.flat();
    if (slices.length === 0) return [];
    const { store, memoryMb } = this.#env;
    const here = () => slices.map((slice) => ({ ...slice, file: unstaged(slice.file) }));
    const answers =
      where === 'tasks'
        ? await this.#env.runProbes(groups.map((group) => ({ kind, format, slices: group })))
        : [await runProbe({ kind, format, slices: here() }, { store, memoryMb, tempDir: tmpdir(), warn: () => {} })];
    const scans = answers.flat() as Scanned[];
    for (const [index, scan] of scans.entries()) {
      const { path } = slices[index].file;
      if ('fault' in scan && !this.#faults.has(path)) this.#faults.set(path, scan.fault);
    }
    return scans.map((scan) => {
      if ('fault' in scan) throw new InputError(scan.fault);
      return scan.found;
    });
  }

  #skipped(files: readonly InputFile[]): string {
    const paths = files.map(({ path }) => path).filter((path) => this.#faults.has(path));
    const more = paths.length > MAX_FILES_NAMED ? ` and ${paths.length - MAX_FILES_NAMED} more` : '';
    return (
      `Skipped ${paths.length} of ${files.length} file(s) that cannot be read: ` +
      `${paths.slice(0, MAX_FILES_NAMED).join(', ')}${more}. The first fault: ${this.#faults.get(paths[0])}`
    );
  }
}
