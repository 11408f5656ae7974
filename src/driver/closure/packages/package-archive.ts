import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { ArchiveListing } from '../../../protocol/shipped-modules.js';
import { requireHere } from '../../../require-here.js';

/** Other packages, and files that only editors and people read. */
const NEVER_RUN = /(^|\/)(node_modules|\.git)$|\.d\.[cm]?ts$|\.[cm]?[jt]s\.map$|^(readme|changelog|history)[^/]*\.md$/i;

export function listFiles(folder: string, under: string): ArchiveListing {
  return readdirSync(join(folder, under))
    .sort()
    .flatMap((name): ArchiveListing => {
      const path = under ? `${under}/${name}` : name;
      const stats = NEVER_RUN.test(path) ? undefined : statSync(join(folder, path), { throwIfNoEntry: false });
      if (stats?.isDirectory()) return listFiles(folder, path);
      return stats?.isFile() ? [[path, stats.size, (stats.mode & 0o100) !== 0]] : [];
    });
}

/** A package's own files as they are, so that its WebAssembly, data and addons are where its code looks for them. */
export function archivePackage(folder: string): { bytes: Uint8Array; native: boolean } {
  const listing = listFiles(folder, '');
  const header = Buffer.from(JSON.stringify(listing));
  const length = Buffer.alloc(4);
  length.writeUInt32LE(header.length);
  const contents = listing.map(([path]) => readFileSync(join(folder, path)));
  const { gzipSync } = requireHere('node:zlib') as typeof import('node:zlib');
  return {
    bytes: gzipSync(Buffer.concat([length, header, ...contents]), { level: 1 }),
    native: listing.some(([path]) => path.endsWith('.node')),
  };
}
