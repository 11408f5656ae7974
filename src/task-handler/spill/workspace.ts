import type { ClassResolver } from '../../protocol/class-resolver.js';
import { SpillFile } from './spill-file.js';

const MB = 1024 * 1024;

/** A task's memory budgets, and the temporary files that take what goes past them. */
export class Workspace {
  /** For one operator's table. A task may fill a few at once, beside the cache and the garbage of both. */
  readonly tableBytes: number;
  /** For encoded bytes on their way in or out. */
  readonly bufferBytes: number;
  readonly #files: SpillFile[] = [];
  readonly #tempDir: string;

  constructor(
    memoryMb: number,
    tempDir: string,
    readonly classes: ClassResolver,
  ) {
    this.#tempDir = tempDir;
    this.tableBytes = Math.min(memoryMb * (memoryMb > 512 ? 0.15 : 0.1), 768) * MB;
    this.bufferBytes = Math.min(memoryMb * 0.04, 96) * MB;
  }

  get spilledBytes(): number {
    return this.#files.reduce((sum, file) => sum + file.size, 0);
  }

  newFile(): SpillFile {
    const file = new SpillFile(this.#tempDir);
    this.#files.push(file);
    return file;
  }

  close(): void {
    for (const file of this.#files) file.close();
  }
}
