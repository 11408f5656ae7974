import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { cpuQuota } from '../../src/driver/backends/local/machine.js';
import { nodeCommand } from '../../src/driver/backends/local/node-command.js';
import { FrameReader, frameOf } from '../../src/protocol/pipe-frames.js';

describe('frames', () => {
  it('arrive whole wherever the pipe cuts them, though its buffer is reused', () => {
    const sizes = fc.array(fc.constantFrom(0, 1, 300, 70_000), { maxLength: 4 });
    const property = fc.property(sizes, fc.constantFrom(3, 5, 4096, 65_536), (lengths, cut) => {
      const sent = lengths.map((length, i) => Buffer.alloc(length, i));
      const stream = Buffer.concat(sent.flatMap(frameOf));
      const received: Buffer[] = [];
      const reader = new FrameReader<Buffer>((message) => received.push(message));
      const chunk = Buffer.alloc(cut);
      for (let at = 0; at < stream.length; at += cut) reader.push(chunk.subarray(0, stream.copy(chunk, 0, at)));
      return received.length === sent.length && received.every((bytes, i) => bytes.equals(sent[i]));
    });
    fc.assert(property, { seed: 1, numRuns: 30 });
  });
});

describe('the CPU quota', () => {
  it.each([
    [{}, Infinity],
    [{ '/sys/fs/cgroup/cpu.max': 'max 100000\n' }, Infinity],
    [{ '/sys/fs/cgroup/cpu.max': '150000 100000\n' }, 1.5],
    [{ '/proc/self/cgroup': '0::/a/b\n', '/sys/fs/cgroup/a/cpu.max': '200000 100000\n' }, 2],
    [{ '/sys/fs/cgroup/cpu/cpu.cfs_quota_us': '-1\n', '/sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000\n' }, Infinity],
    [{ '/sys/fs/cgroup/cpu/cpu.cfs_quota_us': '300000\n', '/sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000\n' }, 3],
  ])('of %j is %d', (files: Record<string, string>, cores) =>
    expect(cpuQuota((path) => files[path] ?? '')).toBe(cores),
  );
});

describe("a container's command", () => {
  it('tunes the allocator only with memory to spare, and never over a setting of the user', () => {
    const tunables = (memoryMb: number, env = {}) => nodeCommand(memoryMb, env).env.GLIBC_TUNABLES;
    const asked =
      process.platform === 'linux'
        ? expect.stringMatching(/^glibc\.malloc\.hugetlb=1:.*trim_threshold=\d+$/)
        : undefined;
    expect([tunables(256), tunables(2048), tunables(2048, { GLIBC_TUNABLES: '' })]).toEqual([undefined, asked, '']);
  });

  it('sizes the heap from memoryMb', () => {
    expect(nodeCommand(256, {}).args.slice(0, 3)).toEqual([
      '--min-semi-space-size=8',
      '--max-semi-space-size=8',
      '--max-old-space-size=204',
    ]);
    expect(nodeCommand(8000, {}).args.slice(0, 3)).toEqual([
      '--min-semi-space-size=16',
      '--max-semi-space-size=16',
      '--max-old-space-size=6400',
    ]);
  });

  it('keeps the network settings of NODE_OPTIONS, and no loader, debugger or heap size', () => {
    const NODE_OPTIONS = '--import tsx -r "/a --tls-b/c.js" --inspect=0 --use-openssl-ca --max-old-space-size=9';
    const { env } = nodeCommand(256, { NODE_OPTIONS, VSCODE_INSPECTOR_OPTIONS: '{}', TZ: 'UTC' });
    expect(env).toEqual({ NODE_OPTIONS: '--use-openssl-ca', TZ: 'UTC' });
  });
});
