import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it, vi } from 'vitest';
import { frameOf } from '../../src/protocol/pipe-frames.js';
import { type DriverOptions, startDriver } from '../support/driver-script.js';

const root = fs.mkdtempSync(join(tmpdir(), 'ending-'));
afterAll(() => fs.rmSync(root, { recursive: true }));
const folder = () => fs.mkdtempSync(join(root, 'test-'));

/** A killed process stays a zombie until whoever adopted it asks after it. */
function isRunning(pid: number) {
  try {
    return !/^State:\s+[ZX]/m.test(fs.readFileSync(`/proc/${pid}/status`, 'utf8'));
  } catch {
    return false;
  }
}
const allEnd = (pids: number[]) => vi.waitFor(() => expect(pids.filter(isRunning)).toEqual([]), 20_000);

function start(how: string, options?: DriverOptions, scratchDir = folder()) {
  const output = join(folder(), 'output');
  const driver = startDriver('ending.mjs', { how, scratchDir, output }, options);
  async function endsClean() {
    const result = await driver.ended;
    await allEnd(JSON.parse(result.lines[0]));
    expect(fs.readdirSync(scratchDir)).toEqual([]);
    return result;
  }
  return { ...driver, scratchDir, output, endsClean };
}

describe.runIf(process.platform === 'linux').concurrent('a script leaves no process or scratch file', () => {
  it('when it never calls stop()', async () => {
    expect(await start('forget').endsClean()).toMatchObject({ code: 0, stderr: '' });
  });

  it('when it throws', async () => {
    const result = await start('throw').endsClean();
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('the script failed') });
  });

  it('when it calls process.exit during a job', async () => {
    const driver = start('exit');
    await driver.printed('looping');
    driver.child.stdin.end('go');
    expect(await driver.endsClean()).toMatchObject({ code: 7, stderr: '' });
  });

  it.each(['SIGINT', 'SIGTERM'] as const)('when it gets %s during a save', async (signal) => {
    const driver = start('loop');
    await driver.printed('looping');
    driver.child.kill(signal);
    expect(await driver.endsClean()).toMatchObject({ signal, stderr: '' });
    expect(fs.existsSync(driver.output) ? fs.readdirSync(driver.output) : []).toEqual([]);
  });

  it('when it answers Ctrl-C itself, and goes on using the context', async () => {
    const driver = start('listen');
    await driver.printed('listening');
    driver.child.kill('SIGINT');
    expect(await driver.endsClean()).toMatchObject({ code: 0, lines: [expect.anything(), 'listening', '1'] });
  });

  it('when a library also waits to be the only listener for Ctrl-C', async () => {
    const driver = start('deferToOthers');
    await driver.printed('looping');
    driver.child.kill('SIGINT');
    expect(await driver.endsClean()).toMatchObject({ signal: 'SIGINT' });
  });

  it('when it has a dozen contexts, and no warning', async () => {
    expect(await start('manyContexts').endsClean()).toMatchObject({ code: 0, stderr: '' });
  });

  it("when a container's heap fills, and none of V8's crash report", async () => {
    const { lines, stderr } = await start('exhaustHeap').endsClean();
    expect(lines.join('\n')).toMatch(/ran out of memory.*memoryMb is 128.*Raise memoryMb/);
    expect(stderr).toBe('');
  });

  it('when it runs under a loader, which containers do not get', async () => {
    const env = { NODE_OPTIONS: '--import=data:text/javascript,globalThis.preloaded=1' };
    const { lines } = await start('inspectContainer', { env, nodeFlags: ['--expose-gc'] }).endsClean();
    expect(JSON.parse(lines[1])).toEqual({ preloaded: false, flags: [], awsLoaded: false });
  });

  it('when it is killed while a task loops, once the next run has swept', async () => {
    const scratchDir = folder();
    const [live, killed] = [start('loop', {}, scratchDir), start('loop', {}, scratchDir)];
    await Promise.all([live.printed('looping'), killed.printed('looping')]);
    const folderOf = ({ child }: typeof live) =>
      fs.readdirSync(scratchDir).find((name) => name.includes(`-${child.pid}-`)) as string;
    const [liveFolder, deadFolder] = [folderOf(live), folderOf(killed)];
    expect(fs.statSync(join(scratchDir, deadFolder)).mode & 0o777).toBe(0o700);
    killed.child.kill('SIGKILL');
    await allEnd(JSON.parse((await killed.ended).lines[0]));

    const strangers = ['lambda-rdd-notes', `${deadFolder}.bak`, `lambda-rdd-00000000-${killed.child.pid}-abcdef`];
    for (const name of strangers) fs.mkdirSync(join(scratchDir, name));
    const link = `${deadFolder.slice(0, -6)}linked`;
    fs.symlinkSync(folder(), join(scratchDir, link));
    await start('forget', {}, scratchDir).ended;
    expect(fs.readdirSync(scratchDir).sort()).toEqual([liveFolder, link, ...strangers].sort());
    live.child.kill('SIGTERM');
    await live.ended;
  });
});

it.runIf(process.platform === 'linux')(
  'a container that must watch the driver ends if that is not its parent',
  async () => {
    const container = spawn(process.execPath, ['dist/container.cjs'], {
      stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
    });
    const setup = { kind: 'setup', tempDir: folder(), asksForCredentials: false, watchDriver: process.ppid };
    (container.stdio[3] as Socket).write(Buffer.concat(frameOf(setup)));
    expect(await once(container, 'exit')).toEqual([null, 'SIGKILL']);
  },
);
