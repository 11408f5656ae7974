import { readFileSync } from 'node:fs';

function read(file) {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}

/** The most that a process has had resident so far, in MB. It is 0 once the process has gone, and off Linux. */
export const highWaterMb = (pid) => Number(/VmHWM:\s*(\d+)/.exec(read(`/proc/${pid}/status`))?.[1] ?? 0) / 1024;

export const childrenOf = (pid) => read(`/proc/${pid}/task/${pid}/children`).split(' ').filter(Boolean);

const treeMb = (pid) => childrenOf(pid).reduce((sum, child) => sum + treeMb(child), highWaterMb(pid));

/**
 * Follows a process and its descendants, and gives a function that stops and reports the peak. Each process counts
 * with its own high-water mark and its shared pages, which can only overstate the memory of several.
 */
export function watchPeakMemory(pid) {
  const start = performance.now();
  let peakMb = 0;
  let timer;
  const look = () => {
    peakMb = Math.max(peakMb, treeMb(pid));
    timer = setTimeout(look, performance.now() - start < 500 ? 10 : 50);
  };
  look();
  return () => {
    clearTimeout(timer);
    return peakMb;
  };
}
