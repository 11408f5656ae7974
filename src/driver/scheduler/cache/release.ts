import { invoke } from '../invoke.js';
import type { Services } from '../services.js';

/** A stuck or throttled container must not hold up `unpersist()` or `stop()`: its blocks are evicted in time anyway. */
const MAX_WAIT_MS = 5000;

/** Tells containers now, rather than with their next task, to drop retired blocks, or all of this context's. */
export async function releaseMemory(
  slots: Iterable<number>,
  what: 'retired' | 'all',
  services: Services,
): Promise<void> {
  const { pool, directory, settings, clock, insight } = services;
  const owner = {};
  async function tell(slot: number): Promise<void> {
    const lease = pool.tryAcquire(slot) ?? (await pool.wait(slot, owner));
    if (!lease) return;
    try {
      if (what === 'retired' && !directory.hasReleases(slot)) return;
      const empty = {
        partition: 0,
        attempt: 0,
        plan: [],
        output: { to: 'nowhere' },
        assets: {},
        closures: [],
        classes: [],
      } as const;
      const request = { ...empty, context: settings.context, release: what === 'all' ? what : undefined };
      const answer = await invoke(request, slot, { aborted: false }, services);
      insight.noteInvocation('durationMs' in answer ? answer.durationMs : 0);
    } finally {
      pool.release(lease);
    }
  }
  await new Promise<void>((resolve) => {
    const cancel = clock.after(MAX_WAIT_MS, resolve);
    void Promise.allSettled([...slots].map(tell)).then(() => {
      cancel();
      resolve();
    });
  });
  pool.dismiss(owner);
}
