import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { FolderStore } from '../../src/storage/folder-store.js';
import { diskError } from '../../src/storage/folder-store-errors.js';
import { createStore } from '../../src/storage/routing-store.js';
import { storeContract } from '../support/store-contract.js';

const root = fs.mkdtempSync(join(tmpdir(), 'folder-store-'));
afterAll(() => fs.rmSync(root, { recursive: true }));
const folder = () => fs.mkdtempSync(join(root, 'test-'));
const store = new FolderStore();
const posix = process.platform !== 'win32';

async function listed(path: string) {
  const names = [];
  for await (const { uri } of store.list(path)) names.push(uri.slice(path.length + 1));
  return names.sort();
}

storeContract('The folder store, behind the routing store,', () => ({ store: createStore(), root }));

describe('the folder store', () => {
  it('streams a range in chunks of 64 KB', async () => {
    const file = join(folder(), 'file');
    await store.put(file, Buffer.alloc(200_000));
    const sizes = [];
    for await (const chunk of store.stream(file, { range: { start: 5, end: 150_005 } })) sizes.push(chunk.length);
    expect(sizes).toEqual([65_536, 65_536, 18_928]);
  });

  it('fails a stream whose file is cut short under it', async () => {
    const file = join(folder(), 'file');
    await store.put(file, Buffer.alloc(200_000));
    const read = async () => {
      for await (const _ of store.stream(file)) fs.truncateSync(file, 70_000);
    };
    await expect(read()).rejects.toThrow(/changed by someone else/);
  });

  it('fails a stream of one version whose file is rewritten in place', async () => {
    const file = join(folder(), 'file');
    fs.writeFileSync(file, Buffer.alloc(200_000));
    fs.utimesSync(file, 1, 1);
    const version = (await store.stat(file))?.version;
    const read = async () => {
      for await (const _ of store.stream(file, { version })) fs.writeFileSync(file, Buffer.alloc(200_000, 1));
    };
    await expect(read()).rejects.toThrow(/changed by someone else/);
  });

  it.runIf(posix)('follows links, but no loop, dangling link or named pipe', async () => {
    const [top, outside] = [folder(), folder()];
    await store.put(join(top, 'a/file'), Buffer.from('x'));
    await store.put(join(outside, 'far'), Buffer.from('x'));
    const links = { 'a/up': top, self: 'self', dangling: 'nowhere', out: outside, again: outside, alias: 'a/file' };
    for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, join(top, name));
    spawnSync('mkfifo', [join(top, 'pipe')]);
    expect(await listed(top)).toEqual(['a/file', 'again/far', 'alias', 'out/far']);
    await expect(store.get(join(top, 'pipe'))).rejects.toThrow(/does not exist/);
    await store.deleteFolder(top);
    expect(await listed(outside)).toEqual(['far']);
  });

  it('says what is in the way of a write, and leaves no draft', async () => {
    const top = folder();
    await store.put(join(top, 'folder/file'), Buffer.from('x'));
    await expect(store.put(join(top, 'folder/file/below'), Buffer.from('x'))).rejects.toThrow(/a file stands where/);
    await expect(store.put(join(top, 'folder'), Buffer.from('x'))).rejects.toThrow(/a folder stands where/);
    expect(fs.readdirSync(top)).toEqual(['folder']);
  });

  it.runIf(fs.existsSync('/dev/full'))('names a full disk', () => {
    const write = () => {
      try {
        fs.writeFileSync('/dev/full', 'x');
      } catch (error) {
        throw diskError('write', '/data/part', error);
      }
    };
    expect(write).toThrow(/^Cannot write \/data\/part: the disk is full.*scratchDir/);
  });
});

describe.runIf(posix)('the folder store, between processes', () => {
  const bundle = join(root, 'store.cjs');
  beforeAll(() => {
    buildSync({ entryPoints: ['src/storage/folder-store.ts'], bundle: true, platform: 'node', outfile: bundle });
  });
  const program = (body: string, file: string) => [
    '-e',
    `const fs = require('fs'), file = process.argv[2], store = new (require(process.argv[1]).FolderStore)();
     (async () => { ${body} })()`,
    bundle,
    file,
  ];

  it('loses no swap in a race', async () => {
    const file = join(folder(), 'counter');
    await store.put(file, Buffer.from('0'));
    const count = `await new Promise((go) => process.stdin.once('data', go) && console.log('ready'));
      for (let done = 0; done < 150; ) {
        const { version } = await store.stat(file);
        const next = Number(await store.get(file)) + 1;
        await store.put(file, Buffer.from(String(next)), { ifVersion: version }).then(() => done++, (error) => {
          if (error.name !== 'VersionConflictError') throw error;
        });
      }`;
    const racers = [0, 1, 2].map(() => spawn(process.execPath, program(count, file)));
    await Promise.all(racers.map((racer) => once(racer.stdout, 'data')));
    const codes = await Promise.all(racers.map((racer) => racer.stdin.end('go') && once(racer, 'exit')));
    expect([codes.map(([code]) => code), String(await store.get(file))]).toEqual([[0, 0, 0], '450']);
  });

  it.each(['writeSync', 'fsyncSync', 'renameSync'])(
    'is whole and can be swapped after a writer is killed at %s',
    async (call) => {
      const top = folder();
      const file = join(top, 'file');
      await store.put(file, Buffer.from('old'));
      const die = `fs.${call} = () => process.kill(process.pid, 'SIGKILL');
      await store.put(file, Buffer.from('new'), { ifVersion: (await store.stat(file)).version, durable: true });`;
      expect(spawnSync(process.execPath, program(die, file)).signal).toBe('SIGKILL');
      expect([await listed(top), String(await store.get(file))]).toEqual([['file'], 'old']);
      await store.put(file, Buffer.from('next'), { ifVersion: (await store.stat(file))?.version });
      expect([fs.readdirSync(top), String(await store.get(file))]).toEqual([['file'], 'next']);
    },
  );

  it('syncs new folders, then the file, then its name, and only when asked', () => {
    const trace = `const calls = [];
      for (const name of ['fsyncSync', 'renameSync']) {
        const call = fs[name];
        fs[name] = (...args) => {
          calls.push(name === 'renameSync' ? 'rename' : fs.fstatSync(args[0]).isFile() ? 'file' : 'folder');
          return call(...args);
        };
      }
      await store.put(file, Buffer.from('x'), { durable: true });
      await store.put(file, Buffer.from('y'));
      console.log(calls.join(' '));`;
    const { stdout } = spawnSync(process.execPath, program(trace, join(folder(), 'a/b/file')));
    expect(String(stdout)).toBe('folder folder file rename folder rename\n');
  });

  it('names a denied path', () => {
    const locked = folder();
    fs.chmodSync(locked, 0o500);
    const write = `if (process.getuid() === 0) process.setuid(65534);
      await store.put(file, Buffer.from('x')).catch((error) => console.log(String(error)));`;
    const { stdout } = spawnSync(process.execPath, program(write, join(locked, 'file')));
    expect(String(stdout)).toMatch(/^StorageError: Cannot write .*file: permission was denied/);
  });
});
