type Stop = () => Promise<void>;

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
const stops = new Set<Stop>();

function stopAll(): Promise<unknown> {
  const pending = [...stops];
  stops.clear();
  unlisten();
  // Nobody is left to tell of a failure, and the lifecycle rule takes what remains.
  return Promise.allSettled(pending.map((stop) => stop()));
}

/** Our listeners are gone while this cleans up, so a second signal ends the process at once. */
async function onSignal(signal: NodeJS.Signals): Promise<void> {
  // A program that listens for the signal decides for itself what follows.
  if (process.listenerCount(signal) > 1) return;
  // The cancelled action's rejection would otherwise end the process before the prefix is empty.
  process.on('uncaughtException', () => {});
  await stopAll();
  process.kill(process.pid, signal);
}

function unlisten(): void {
  process.off('beforeExit', stopAll);
  for (const signal of SIGNALS) process.off(signal, onSignal);
}

/** Calls `stop` when the script runs out of work or is interrupted. Gives the function that calls this off. */
export function stopAtExit(stop: Stop): () => void {
  if (stops.size === 0) {
    process.on('beforeExit', stopAll);
    for (const signal of SIGNALS) process.on(signal, onSignal);
  }
  stops.add(stop);
  return () => {
    if (stops.delete(stop) && stops.size === 0) unlisten();
  };
}
