import { execFileSync } from 'node:child_process';

/** Containers and spawned scripts run dist/, so it must match the source. */
export default function build() {
  execFileSync(process.execPath, ['scripts/build.mjs'], { stdio: 'inherit' });
}
