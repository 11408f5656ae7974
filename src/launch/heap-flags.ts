import { setFlagsFromString } from 'node:v8';

// The heap has its size by now. While V8's flags differ from their defaults it refuses the compiled code that Node
// ships for its own modules, and compiling those again makes a container's start half as long again.
setFlagsFromString('--max-old-space-size=0 --min-semi-space-size=0 --max-semi-space-size=0');

/** For when the first task has loaded those modules. */
export function tuneForTasks(): void {
  // Every core has a container, so a collector's helper threads would only wait for one another.
  setFlagsFromString('--no-parallel-scavenge');
}
