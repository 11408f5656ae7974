import { createHash } from 'node:crypto';
import { lstatSync } from 'node:fs';
import { mkdir, rename, rmdir, writeFile } from 'node:fs/promises';
import { posix } from 'node:path';
import { concurrently } from '../../../concurrently.js';
import { removeFolder } from '../../../storage/folder-store.js';
import { diskError, errorCode, isAbsent, onDisk, unlessAbsent } from '../../../storage/folder-store-errors.js';
import { namesIn, statPath } from '../../../storage/folder-store-reading.js';
import { JOURNAL, SUCCESS } from '../output-names.js';
import { type Changes, LockLostError, type NewFile, type Step } from './changes.js';
import { backupOf, type Journal, type Plan, workspaceOf } from './journal.js';
import type { Entry, OutputFolder, StoredText } from './output-folder.js';

/** The backup is flat. */
const backupName = (name: string) => (name.includes('/') ? createHash('sha256').update(name).digest('hex') : name);

/** Every folder on the way to these files, each after its parent. */
function foldersOf(names: readonly string[]): string[] {
  const folders = new Set<string>();
  for (const name of names) {
    for (let folder = posix.dirname(name); folder !== '.'; folder = posix.dirname(folder)) folders.add(folder);
  }
  return [...folders].sort();
}

/**
 * Every change is a rename into or out of a gate: a folder of the term's own, which is made once. The fence deletes
 * the gates, and the file system then refuses all of the term's renames.
 */
export class DiskChanges implements Changes {
  readonly #folder: OutputFolder;
  readonly #workspace: string;
  readonly #backup: string;
  /** Old data passes here, to the backup and back. */
  readonly #oldGate: string;
  /** All else passes here, and what stays is rubbish. */
  readonly #gate: string;
  #passed = 0;

  constructor(folder: OutputFolder, { saveId, term }: Pick<Journal, 'saveId' | 'term'>) {
    this.#folder = folder;
    this.#workspace = folder.uriOf(workspaceOf(term));
    this.#backup = folder.uriOf(backupOf(saveId));
    this.#oldGate = `${this.#workspace}/old-gate`;
    this.#gate = `${this.#workspace}/gate`;
  }

  async open(): Promise<void> {
    for (const gate of [this.#oldGate, this.#gate]) await this.#makeFolder(gate);
  }

  async fence(): Promise<void> {
    await this.#shut(this.#oldGate, async (name) => {
      await this.#makeFolder(this.#backup);
      await rename(`${this.#oldGate}/${name}`, `${this.#backup}/${name}`);
    });
    await this.#shut(this.#gate, async (name) => removeFolder(`${this.#gate}/${name}`));
  }

  async unmarking(): Promise<Step> {
    return () => this.#drop(SUCCESS);
  }

  async marking(text: string): Promise<Step> {
    const passing = this.#nextInGate();
    await this.#fenced('write', passing, writeFile(passing, text));
    return () => this.#move(passing, this.#folder.uriOf(SUCCESS));
  }

  async settingAside(entries: readonly Entry[]): Promise<Step> {
    if (entries.length > 0) await this.#makeFolder(this.#backup);
    return async () => {
      await concurrently(entries, ({ name }) => {
        const kept = backupName(name);
        return this.#pass(this.#folder.uriOf(name), `${this.#oldGate}/${kept}`, `${this.#backup}/${kept}`);
      });
    };
  }

  async placing(files: readonly NewFile[]): Promise<Step> {
    return async () => {
      await this.#makeWayTo(files.map(({ name }) => name));
      await concurrently(files, ({ name, piece }) =>
        this.#pass(piece.uri, this.#nextInGate(), this.#folder.uriOf(name)),
      );
    };
  }

  /** It is asked only after a rename has failed, and such a rename has not happened. */
  async hasLeftFiles(): Promise<boolean> {
    return false;
  }

  async undoing({ added, replaced, marker: text }: Plan, marker: StoredText | undefined): Promise<Step> {
    if (marker) return async () => {};
    const mark = text === undefined ? undefined : await this.marking(text);
    return async () => {
      await concurrently(added, (name) => this.#drop(name));
      for (const name of foldersOf(added).reverse()) {
        const path = this.#folder.uriOf(name);
        if (this.#look(path)?.isDirectory() && namesIn(path).length === 0) await this.#drop(name);
      }
      await this.#makeWayTo(replaced);
      await concurrently(replaced, (name) => this.#restore(name));
      await mark?.();
    };
  }

  async sweeping(entries: readonly Entry[]): Promise<Step> {
    return async () => void (await concurrently(entries, ({ name }) => this.#drop(name)));
  }

  unlock(): Promise<void> {
    return this.#drop(JOURNAL);
  }

  async close(): Promise<void> {
    await this.fence();
    removeFolder(this.#workspace);
  }

  async #restore(name: string): Promise<void> {
    const kept = backupName(name);
    // Otherwise it was never moved, or is back already.
    if (!this.#look(`${this.#backup}/${kept}`)) return;
    await this.#drop(name);
    await this.#pass(`${this.#backup}/${kept}`, `${this.#oldGate}/${kept}`, this.#folder.uriOf(name));
  }

  async #makeWayTo(names: readonly string[]): Promise<void> {
    for (const name of foldersOf(names)) {
      if (statPath(this.#folder.uriOf(name))) continue;
      const passing = this.#nextInGate();
      await this.#fenced('write', passing, mkdir(passing));
      await this.#move(passing, this.#folder.uriOf(name));
    }
  }

  async #drop(name: string): Promise<void> {
    const path = this.#folder.uriOf(name);
    if (this.#look(path)) await this.#fenced('delete', path, rename(path, this.#nextInGate()));
  }

  async #pass(from: string, inGate: string, to: string): Promise<void> {
    await this.#fenced('move', from, rename(from, inGate));
    await this.#move(inGate, to);
  }

  #move(inGate: string, to: string): Promise<void> {
    return this.#fenced('write', to, rename(inGate, to));
  }

  async #fenced(action: string, path: string, call: Promise<void>): Promise<void> {
    try {
      await call;
    } catch (error) {
      const isShut = isAbsent(error) && !this.#look(this.#oldGate);
      throw isShut ? new LockLostError(this.#folder.address, error) : diskError(action, path, error);
    }
  }

  /** The term's driver may still be at work, and so may others who fence it. */
  async #shut(gate: string, clear: (name: string) => Promise<void>): Promise<void> {
    while (this.#look(gate)) {
      try {
        for (const name of namesIn(gate)) await clear(name);
        await rmdir(gate);
      } catch (error) {
        if (errorCode(error) !== 'ENOENT' && errorCode(error) !== 'ENOTEMPTY') throw diskError('delete', gate, error);
      }
    }
  }

  #nextInGate(): string {
    return `${this.#gate}/${this.#passed++}`;
  }

  /** Sees a link as a link. */
  #look(path: string) {
    return onDisk('read', path, () => unlessAbsent(() => lstatSync(path, { throwIfNoEntry: false })));
  }

  async #makeFolder(path: string, tries = 3): Promise<void> {
    await mkdir(path, { recursive: true }).catch((error) => {
      // A save that ends takes away `_temporary` if it is empty.
      if (errorCode(error) === 'ENOENT' && tries > 0) return this.#makeFolder(path, tries - 1);
      throw diskError('write', path, error);
    });
  }
}
