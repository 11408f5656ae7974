import { lstatSync, mkdirSync, mkdtempSync, readlinkSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { errorCode, onDisk } from '../../../storage/folder-store-errors.js';

/** A process id means something only on one machine and in one namespace, and a folder may be shared beyond those. */
function namePrefix(): string {
  let namespace = '';
  try {
    namespace = readlinkSync('/proc/self/ns/pid');
  } catch {
    // Only Linux has them.
  }
  return `lambda-rdd-${crc32(`${hostname()} ${namespace}`).toString(16).padStart(8, '0')}-`;
}

/** Makes a folder that only this user can enter. Its name says whose it is, so it is never there without an owner. */
export function makeScratchFolder(parent: string): string {
  return onDisk('make a scratch folder (the scratchDir option) in', parent, () => {
    mkdirSync(parent, { recursive: true });
    return mkdtempSync(join(parent, `${namePrefix()}${process.pid}-`));
  });
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) !== 'ESRCH';
  }
}

/** Removes the scratch folders of this user's drivers that were killed. Never rejects: the next run tries again. */
export async function sweepScratchFolders(parent: string): Promise<void> {
  const pattern = new RegExp(`^${namePrefix()}(\\d+)-[A-Za-z0-9]{6}$`);
  const sweep = async (name: string) => {
    if (isRunning(Number(pattern.exec(name)?.[1]))) return;
    const folder = join(parent, name);
    const stats = lstatSync(folder);
    if (stats.isDirectory() && stats.uid === (process.getuid?.() ?? stats.uid)) {
      await rm(folder, { recursive: true, force: true });
    }
  };
  const names = await readdir(parent).catch(() => []);
  await Promise.allSettled(names.filter((name) => pattern.test(name)).map(sweep));
}
