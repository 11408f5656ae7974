import { readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { dirname, join } from 'node:path/posix';

const MB = 2 ** 20;
/** The rest is for the driver and the page cache, through which shuffles pass. */
const CONTAINERS_SHARE = 0.75;
const LEAST_MEMORY_MB = 128;

/** Empty where the system has no such file. */
function systemFile(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

/** The cores' worth of time that this process's control group, or any above it, allows. Node 20 does not look. */
export function cpuQuota(read: (path: string) => string = systemFile): number {
  const coresOf = (quota: string, period: string) => (Number(quota) > 0 && Number(quota) / Number(period)) || Infinity;
  let cores = coresOf(read('/sys/fs/cgroup/cpu/cpu.cfs_quota_us'), read('/sys/fs/cgroup/cpu/cpu.cfs_period_us'));
  for (let group = /^0::(\/.*)$/m.exec(read('/proc/self/cgroup'))?.[1] ?? '/'; ; group = dirname(group)) {
    const [quota, period] = read(join('/sys/fs/cgroup', group, 'cpu.max')).split(' ');
    cores = Math.min(cores, coresOf(quota, period));
    if (group === '/') return cores;
  }
}

export function usableCores(): number {
  return Math.min(availableParallelism(), Math.ceil(cpuQuota()));
}

/** Each container's share of the machine's memory, or of the control group's if that is less. */
export function memoryShareMb(containers: number): number {
  const bytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return Math.max(LEAST_MEMORY_MB, Math.floor((bytes * CONTAINERS_SHARE) / containers / MB));
}

/** The memory that a process has written to and still holds. Zero where the system does not say. */
export function residentMb(pid: number): number {
  return Number(/^RssAnon:\s*(\d+) kB/m.exec(systemFile(`/proc/${pid}/status`))?.[1] ?? 0) / 1024;
}
