import type { ClassResolver } from '../../protocol/class-resolver.js';
import { MemoryPool, type Resident } from '../memory-pool.js';
import { SpillFile } from './spill-file.js';

/** A task's memory pool, and the temporary files that take what does not fit in it. */
export class Workspace extends MemoryPool {
  readonly #files: SpillFile[] = [];
  readonly #tempDir: string;

  constructor(
    sizes: { memoryMb: number; cacheMb: number },
    tempDir: string,
    readonly classes: ClassResolver,
    residents: readonly Resident[] = [],
  ) {
    super(sizes, residents);
    this.#tempDir = tempDir;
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
